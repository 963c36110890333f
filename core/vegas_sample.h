/* SPDX-License-Identifier: GPL-2.0-only */
/* What the sampling layer hands to the code above it: a sample for each ACK, and
 * a snapshot of the sender. vegas_sampler.h and vegas_socket.h fill them in.
 *
 * Both are plain values. So an estimator or a law is the same code on every
 * kernel and in both forms, and a test can drive it without a socket.
 */
#ifndef VEGAS_SAMPLE_H
#define VEGAS_SAMPLE_H

#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/types.h>

/* Bytes of IP and TCP header in a packet, with timestamps */
#define VEGAS_HEADER_BYTES	52

/* An ACK that follows a silence this long may have waited for the receiver's
 * delayed-ACK timer. That runs for 40 ms or more in Linux; the rest is a margin.
 */
#define VEGAS_DELACK_US		32000U

/* A full packet is assumed to spend at most 1/4 of the RTT being serialized. */
#define VEGAS_SERIALIZATION_DIVISOR	4

/* What one ACK tells. Counts are in packets. */
struct vegas_sample {
	u32 now_us;
	u32 rtt_us;		/* 0 unless the ACK is a sound measure of the path */
	u32 srtt_us;		/* the stack's smoothed RTT */
	u32 mdev_us;		/* four of the stack's mean deviations of the RTT */
	u32 acked;		/* newly ACKed; in a rate sample, or SACKed */
	u32 total_delivered;	/* since the connection began; it wraps */
	u32 peer_tsval;		/* the peer's clock, if @has_timestamp */
	u32 mss;
	u32 flight_bytes;	/* not yet ACKed, headers included */

	/* Only in a sample from pkts_acked */
	u32 raw_rtt_us;		/* as the stack timed it, sound or not; 0 if it did not */
	u32 gap_us;		/* since the last ACK, or since the flight began */

	/* Only in a sample from cong_control */
	u32 sent_us;		/* when the newest packet that it covers was sent */
	u32 delivered;		/* during that packet's RTT; at least 1 */
	u32 lost;		/* found lost since the last sample */
	bool marked;		/* it echoes a new ECN mark */
	bool path_idle;		/* nothing else of ours was in flight, or waiting */
	bool data_waiting;	/* there is unsent data that the receiver has room for */

	bool sack_only;		/* it did not advance snd_una, so it has no size */
	bool undersized;	/* it is for short packets, in a flow of full ones */
	bool short_only;	/* the flow has had no full packet for a round */
	bool delayed;		/* its RTT may include the delayed-ACK timer */
	bool reordered;		/* its packet overtook others, or was overtaken */
	bool holes;		/* some data is SACKed, behind a missing packet */
	bool open;		/* the stack is in TCP_CA_Open */
	bool slow_start;	/* cwnd is below ssthresh */
	bool cwnd_limited;	/* the window is what holds the sender back */
	bool has_timestamp;

	/* Parts of @rtt_us, left at zero for an estimator that can tell them:
	 * RoVegas has them from the routers, and modern_vegas infers them.
	 */
	u32 back_us;		/* queueing of the ACK on its way back */
	u32 queue_us;		/* queueing of the data */
};

/* The sender's state, for hooks that get no ACK. Windows are in whole packets. */
struct vegas_sender {
	u32 now_us;
	u32 cwnd, ssthresh, cwnd_clamp;
	u32 prior_cwnd, prior_ssthresh;	/* before the stack's last reduction */
	u32 in_flight;
	u32 max_in_flight;	/* the most that was outstanding in the last window */
	u32 total_delivered;
	u32 srtt_us, mdev_us;
	u32 peer_tsval;
	u8 ca_state;		/* TCP_CA_Open and so on */
	bool slow_start;
	bool first_slow_start;	/* nothing has set ssthresh yet */
	bool cwnd_limited;
	bool app_limited;	/* the application has run out of data */
	bool has_timestamp;
};

/* A short packet is serialized sooner at each link, so its RTT is too low a
 * BaseRTT for full ones. This bounds the difference by a full packet's time at
 * the flow's present rate.
 */
static inline u32 vegas_serialization_us(u32 rtt_us, u32 mss, u32 flight_bytes)
{
	return div_u64((u64)rtt_us * mss, max(flight_bytes, VEGAS_SERIALIZATION_DIVISOR * mss));
}

/* What to add to @rtt_us, from this sample, to make it a full packet's RTT */
static inline u32 vegas_sample_size_allowance(const struct vegas_sample *a, u32 rtt_us)
{
	return a->short_only ? vegas_serialization_us(rtt_us, a->mss, a->flight_bytes) : 0;
}

/* The end of a round
 *
 * A round ends with the first ACK for data sent after it began. cong_control is
 * told when a packet was sent. cong_avoid is not, so it counts deliveries, which
 * unlike sequence numbers also advance while old data is resent after a timeout.
 */

/* For cong_avoid: the value of total_delivered once all now in flight has arrived */
static inline u32 vegas_flight_end(const struct vegas_sender *s)
{
	return s->total_delivered + s->in_flight;
}

/* For cong_avoid: packets still to come before @flight_end. Negative ends the round. */
static inline s32 vegas_flight_left(const struct vegas_sender *s, u32 flight_end)
{
	return flight_end - s->total_delivered;
}

/* For cong_control: whether this ACK ends the round that began at @start_us. An
 * ACK that comes within half of BaseRTT of a resend is really for the first copy.
 */
static inline bool vegas_sample_ends_round(const struct vegas_sample *a, u32 start_us,
					   u32 base_rtt_us)
{
	u32 age_us = a->now_us - a->sent_us;

	return a->acked && age_us <= a->now_us - start_us &&
	       (a->rtt_us || age_us >= base_rtt_us / 2);
}

#endif /* VEGAS_SAMPLE_H */
