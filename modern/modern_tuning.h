/* SPDX-License-Identifier: GPL-2.0-only */
/* modern_vegas's parameters, and every number that it was tuned with.
 *
 * A name ends in its unit: _US, _PCT (percent), _ROUNDS or _PACKETS. A _WINDOW is in
 * fixed point, and any other is a plain count. The values were chosen on a simulated
 * link, over situations drawn from the space that 'vegaslab survey' uses.
 */
#ifndef MODERN_TUNING_H
#define MODERN_TUNING_H

#include <linux/types.h>

#include "../core/vegas_law.h"

/* The module's parameters, as they were when the connection began */
struct modern_settings {
	u16 alpha, beta, gamma;
	u16 slack;
	bool paced_start, fast_growth, dips, forgive_loss, compete;
};

/* The way back */

/* The peer's timestamps are taken to tick this often, as Linux's and the BSDs' do. */
#define MODERN_TICK_US			1000U
/* They are believed until our estimate of that clock has needed this much correction. */
#define MODERN_SKEW_LIMIT_US		4096U
/* One ACK adds at most half of that, since it may only show a new route. */
#define MODERN_SKEW_STEP_US		2048U
/* The sum stops here, so that a clock is trusted again within seconds. */
#define MODERN_SKEW_MAX_US		32768U
/* It falls by 1 us in this many, which allows a clock to be 0.4% slow. */
#define MODERN_SKEW_FADE_US		256U
/* The longest wait of an ACK is remembered for one to two spans of this length. */
#define MODERN_HOLD_MEMORY_ROUNDS	4U
/* A longer wait is a stall. A window that covered it would flood the link. */
#define MODERN_HOLD_MAX_US		100000U

/* The RTT */

/* RTTs this near BaseRTT show no queue. On a long path a little more matters little. */
#define MODERN_TOLERANCE_PCT		2U
/* A packet that beat the others by this much of BaseRTT took another route. */
#define MODERN_OVERTAKE_PCT		25U
/* An RTT this far from BaseRTT changes it only if the next packets agree. */
#define MODERN_CONFIRM_PCT		12U
/* Lone packets that must repeat a longer RTT. A rival's queue would have varied. */
#define MODERN_IDLE_REPEATS		2U
/* The ACK for a lone packet is taken to wait this long, which is Linux's shortest timer. */
#define MODERN_DELACK_US		40000U
/* Reordering hides the queue only if the RTT varies by both of these. */
#define MODERN_SCRAMBLE_PCT		12U
#define MODERN_SCRAMBLE_US		20000U
/* A round's count of RTTs stops here, which keeps some allowance for reordering. */
#define MODERN_MAX_SAMPLES		255U
/* The smoothed RTT has the stack's gain of 1/8, but leaves out the way back. */
#define MODERN_SMOOTH_SAMPLES		8
/* The recent peak covers at least this many RTTs, or a small flow would miss it. */
#define MODERN_PEAK_SAMPLES		10U
/* A peak above this multiple of the usual queue fades, as it may have been a spike. */
#define MODERN_SPIKE_PCT		320U
#define MODERN_SPIKE_FADE_US		1000000U

/* Jitter */

/* Fewer RTTs say nothing of how the RTT moves within a round. */
#define MODERN_SHAPE_SAMPLES		4U
/* A rise is a leap if it makes up this much of the excess over BaseRTT. */
#define MODERN_LEAP_PCT			25U
/* Packets came in bunches if the RTT's rises and falls each add up to this much of it. */
#define MODERN_BUNCHED_PCT		5U
/* Packets that were sent no further apart than this belong to one burst. */
#define MODERN_BURST_US			200U
/* They arrived evenly if the widest spacing is within this much of the closest. */
#define MODERN_EVEN_PCT			150U
/* Jitter explains a lift of at most this much of the round's deepest fall, or of a split. */
#define MODERN_LIFT_MAX_PCT		300U
/* A lower RTT takes this much of the difference off the lift. It may have been luck. */
#define MODERN_LIFT_FADE_PCT		50U

/* The slack */

/* It follows the link over about this long, or this many BaseRTTs if that is less. */
#define MODERN_MEMORY_US		2000000U
#define MODERN_MEMORY_ROUNDS		64U
/* No round weighs more than one in this many, however young the flow or long the round. */
#define MODERN_MEMORY_MIN_ROUNDS	8U
/* A stall counts as a swing of at most this, since no useful queue would bridge it. */
#define MODERN_SWING_MAX_US		200000U
/* The slack at a setting of 100, relative to the mean swing. It sets use against delay. */
#define MODERN_SLACK_PCT		140U
/* A round is dry if delta stayed below this much of alpha. */
#define MODERN_DRY_PCT			75U

/* The rate */

/* Fewer packets ACKed in a row give no rate worth trusting. */
#define MODERN_TRAIN_PACKETS		8U
/* So many time one packet well enough to correct the first BaseRTT. */
#define MODERN_PAIR_PACKETS		2U
/* A silence of this much of BaseRTT lies between two flights, and not in a train. */
#define MODERN_TRAIN_GAP_PCT		12U
/* It is in one after all if the packet after it queued for this much of the silence. */
#define MODERN_TRAIN_QUEUED_PCT		50U
/* A train met the bottleneck if the RTT rose by this much of the train's length. */
#define MODERN_TRAIN_RISE_PCT		6U
/* One that lasts this long with no rise was spread by our own pacing. */
#define MODERN_TRAIN_PACED_US		8000U
/* The recent rate fades by this much in a round, so it outlasts a stall. */
#define MODERN_RATE_FADE_PCT		2U

/* Loss */

/* More than one loss in this many packets is too much for chance. */
#define MODERN_LOSS_RATE_PACKETS	11U
/* Where packets overtake, most losses are only late, so the limit is higher. */
#define MODERN_SCRAMBLED_RATE_PACKETS	3U
/* Losses allowed on top of that rate, since random ones come in clusters too */
#define MODERN_LOSS_BURST_PACKETS	6U
/* One burst of heavy loss may be an outage. A second within this time is not. */
#define MODERN_BURST_MEMORY_ROUNDS	6U
/* A random loss is remembered this long. A second adds to that, up to a limit. */
#define MODERN_RANDOM_ROUNDS		8U
#define MODERN_RANDOM_MAX_ROUNDS	24U
/* A loss is an overflow if the queue has just been this near its longest. */
#define MODERN_FULL_PCT			64U
/* It is an AQM's if the queue stands this high. CoDel aims at 5 ms, and PIE at 15. */
#define MODERN_AQM_US			4500U
/* On a varying link we hold the slack in the queue ourselves, so that is added. */
#define MODERN_AQM_SLACK_PCT		125U
/* Below this window all loss counts. Reno keeps as much at 2% loss. */
#define MODERN_FORGIVE_PACKETS		9U
/* Heavy loss with no longer a queue than this is a policer's. */
#define MODERN_POLICER_QUEUE_US		2000U
/* A policer explains no loss at this much of the window at which it dropped. */
#define MODERN_POLICER_PCT		25U

/* The loss window */

/* The cut for a loss or an ECN mark: Vegas's quarter */
#define MODERN_CUT_PCT			25U
/* Where a smaller cut empties the queue, it takes only this much more than that. */
#define MODERN_CUT_MARGIN_PCT		4U
/* The least growth in a round. Reno's share needs 3 * cut / (2 - cut), which is 3/7. */
#define MODERN_RENO_WINDOW		110U
/* While it is no cap it grows faster, to make up for the time in which we yield. */
#define MODERN_RIVAL_WINDOW		240U
/* The growth is halved at this window, where Reno would be timing out. */
#define MODERN_SMALL_PACKETS		3U
/* Under a cap a round's growth takes at least this long. On a shorter path we would lose so
 * often that a Reno or CUBIC flow beside us would spend its time in timeouts.
 */
#define MODERN_GROWTH_US		12000U
/* Under a policer there is no queue to share, and all that we add is dropped. */
#define MODERN_POLICED_WINDOW		48U
/* CUBIC's slow start never ends below 16 packets, so the curve begins near there. */
#define MODERN_CURVE_FIRST_PACKETS	16U
/* While it is unused it stays within this multiple of the path, */
#define MODERN_CURVE_MAX_PCT		450U
/* and its slope stays at that of CUBIC this long after the plateau. */
#define MODERN_CURVE_AGE_US		2000000U
/* It caps the window only if the peak backlog at the loss was below this much of the
 * target. With more, steering sees the queue and cuts by itself.
 */
#define MODERN_BLIND_PCT		300U
/* The queue must also be shorter than this. In a long one only our share is small. */
#define MODERN_BLIND_US			20000U
/* The cap ends when the window stays below this much of it. */
#define MODERN_UNCAP_PCT		90U

/* Dips */

/* A dip sends at this much of the rate before it, which drains a shared queue fast, */
#define MODERN_DIP_RATE_PCT		38U
/* but keeps this much of our share of the path, so a lone flow loses little. */
#define MODERN_DIP_SHARE_PCT		96U
/* The time between dips is the longer of these two. All our flows use the same. */
#define MODERN_PERIOD_US		1750000U
#define MODERN_PERIOD_ROUNDS		12U
/* Beside a rival a dip costs more, so they are further apart. */
#define MODERN_RIVAL_PERIOD_US		3000000U
#define MODERN_RIVAL_PERIOD_ROUNDS	24U
/* A new verdict is tested this soon, in rounds of at least this length. */
#define MODERN_RETEST_ROUNDS		7U
#define MODERN_RETEST_ROUND_US		10000U
/* A dip this near the end of the period is the one that all our flows make. */
#define MODERN_ON_TIME_PCT		90U
/* We join another flow's dip when this much of the queue has gone. */
#define MODERN_JOIN_PCT			2U
/* The fall must also exceed the noise, which is taken as at most this much of the RTT. */
#define MODERN_JOIN_RTT_PCT		6U
/* Just after a dip, the fall must also be this much of that dip's own. */
#define MODERN_REJOIN_PCT		40U
/* A flow that keeps a queue is quicker to join, since the others' dips fail without it. */
#define MODERN_RIVAL_REJOIN_PCT		12U
/* That reluctance fades over a period, or over this many RTTs while we yield. On a short path
 * a flow would otherwise fail several dips, and compete, before any other joined it.
 */
#define MODERN_REJOIN_ROUNDS		64U
/* A dip goes on while each round lowers the RTT by this much, */
#define MODERN_DRAINING_PCT		5U
/* and for this many rounds more, in which other flows can still join it. */
#define MODERN_PATIENCE_ROUNDS		3U
/* With no sign of a rival it waits at least this long, for flows on longer paths. */
#define MODERN_PATIENCE_US		200000U
/* Any dip waits this long. On a short path a few rounds pass before a crowd can follow. */
#define MODERN_LINGER_US		20000U
/* A dip in which the RTT rises to this much shows nothing about the queue before it. */
#define MODERN_UPSET_PCT		150U
/* Bounds for a dip that never settles, and for one that gets no RTT */
#define MODERN_DIP_MAX_ROUNDS		40U
#define MODERN_DIP_BLIND_ROUNDS		4U
/* This much of the queue may stay in a dip that emptied it, since some flows are late. */
#define MODERN_RESIDUE_PCT		16U
/* With more slack than this the queue empties by itself, so a dip need not linger. */
#define MODERN_VARYING_US		2700U
/* The RTT is steady if it varies by less than a packet's time, or these fractions. */
#define MODERN_STEADY_RTT_PCT		6U
#define MODERN_STEADY_QUEUE_PCT		16U
/* Jitter moves a round's mean RTT by up to this much of its own size. */
#define MODERN_STEADY_JITTER_PCT	40U

/* Rivals */

/* The queue is suspect if our former rate would put this much of beta into it, */
#define MODERN_SUSPECT_PCT		150U
/* for this long. Steering removes a backlog of our own sooner. */
#define MODERN_SUSPECT_ROUNDS		3U
/* A queue that shrinks by this much in a round is already answering. */
#define MODERN_ANSWER_PCT		6U
/* The former rate rises this slowly, or other flows' dips would inflate it. */
#define MODERN_RATE_RISE_US		128000U
/* It falls by this much in each round with an empty queue. */
#define MODERN_RATE_FALL_PCT		6U
/* A holding flow keeps this much of it. Below 100, a crowd of them builds no queue. */
#define MODERN_HOLD_PCT			83U
/* After a hold that proved needless, this much of the former rate is left. */
#define MODERN_NEEDLESS_HOLD_PCT	60U
/* A holding flow's window also grows by this much in a round, as a young CUBIC flow's would. */
#define MODERN_HOLD_WINDOW		136U
/* A queue that grows to this much of what it was before we held is a rival's. */
#define MODERN_PUSHED_PCT		150U
/* The most that the window grows to in a round, on its way to the loss window */
#define MODERN_RAMP_PCT			150U
/* What dips gave up is sent later: this much extra in a round, and this much in all. */
#define MODERN_REPAY_PCT		62U
#define MODERN_CREDIT_PCT		300U
/* The extra leaves out this much of the window. Small windows mean a crowded buffer. */
#define MODERN_REPAY_FROM_PACKETS	7U
/* Credit that no rival calls for fades by this much in a round. */
#define MODERN_CREDIT_FADE_PCT		12U
/* Dips that must repeat the same floor, to within this, to show a longer route */
#define MODERN_SAME_FLOORS		2U
#define MODERN_SAME_FLOOR_US		700U
/* After a dip, a window this much larger shows whether the RTT answers to us. */
#define MODERN_TEST_PCT			125U
#define MODERN_TEST_PACKETS		4U
/* It does if it rises by this much of what those packets would add at our rate. */
#define MODERN_TEST_RISE_PCT		11U
/* No such test is made of a delay below this much of our own kind's queue, which varies. */
#define MODERN_OWN_QUEUE_PCT		150U
/* The RTT has jumped if the queue before was less than this much of the new delay. */
#define MODERN_JUMP_FROM_PCT		33U
/* It keeps still if it moves by less than a delayed ACK's packets, and this much of the jump. */
#define MODERN_STILL_PACKETS		2U
#define MODERN_STILL_PCT		12U

/* Steering */

/* The target is at most this much of a buffer that has overflowed, but a packet or more.
 * Times MODERN_SPIKE_PCT it must exceed one, or a lower queue would pass for a shorter buffer.
 */
#define MODERN_BUFFER_PCT		33U
/* The part of the error that a round corrects. The next reports the same error again. */
#define MODERN_UP_PCT			40U
#define MODERN_DOWN_PCT			75U
/* Fast growth begins with this step. It overshoots by two rounds, hence its limit. */
#define MODERN_STEP_FIRST_WINDOW	128U
#define MODERN_STEP_MAX_PCT		12U
/* A dry round regains this much of what separates it from the recent rate. */
#define MODERN_REGAIN_PCT		30U
/* A jump of the window shows in the ACKs only after this long. */
#define MODERN_SETTLE_ROUNDS		2U
/* A standing queue this long ends the start. */
#define MODERN_START_QUEUE_US		20000U
/* The start ends when it has less than this left to grow. */
#define MODERN_START_END_PCT		12U
/* Among reordered packets it stays within this much of the path, plus these packets. */
#define MODERN_START_LEAD_PCT		300U
#define MODERN_START_LEAD_PACKETS	10U
/* An unused window is kept this long, which bridges the pauses between chunks of video. */
#define MODERN_KEEP_US			2000000U

/* Sending */

/* Pacing runs this much above the window's rate, so that the window stays the limit. */
#define MODERN_PACING_PCT		120U
/* Whole packets and delayed ACKs distort a smaller window, so pacing alone sets its rate. */
#define MODERN_PACED_PACKETS		6U
/* cwnd is then at least this, which lets the stack send two pairs of packets. */
#define MODERN_PACED_CWND_PACKETS	5U
/* A window that covers held ACKs is seldom full. It is in use from this much on. */
#define MODERN_IN_USE_PCT		20U
/* The least window in steering. Slower flows get too few ACKs to share evenly, */
#define MODERN_MIN_WINDOW		256U
/* unless their pairs of packets are still no further apart than this. */
#define MODERN_MIN_GAP_US		32000U
/* Nothing spaces them further than this. The stack cannot take back a pacing delay. */
#define MODERN_MAX_GAP_US		400000U

#endif /* MODERN_TUNING_H */
