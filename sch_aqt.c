// SPDX-License-Identifier: GPL-2.0-only
/* RoVegas's router: a FIFO that adds each packet's time in the queue to its
 * AQT option. Packets without one pass unchanged.
 *
 *   tc qdisc add dev eth0 root handle 1: tbf rate 10mbit burst 3k limit 1m
 *   tc qdisc add dev eth0 parent 1:1 aqt
 *
 * Stock tc can neither pass options to a qdisc that it does not know, nor show
 * its private counters. So the limit is the device's txqueuelen, and an option
 * that could not be stamped counts under "overlimits".
 */
#include <linux/if_vlan.h>
#include <linux/module.h>
#include <net/pkt_sched.h>

#include "aqt/aqt_skb.h"
#include "core/vegas_compat.h"

struct aqt_skb_cb {
	u64 enqueued_ns;
};

static struct aqt_skb_cb *aqt_cb(const struct sk_buff *skb)
{
	qdisc_cb_private_validate(skb, sizeof(struct aqt_skb_cb));
	return (struct aqt_skb_cb *)qdisc_skb_cb(skb)->data;
}

static int aqt_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	if (unlikely(sch->q.qlen >= max(READ_ONCE(qdisc_dev(sch)->tx_queue_len), 1U)))
		return qdisc_drop(skb, sch, to_free);
	aqt_cb(skb)->enqueued_ns = ktime_get_ns();
	return qdisc_enqueue_tail(skb, sch);
}

static int aqt_stamp(struct sk_buff *skb)
{
	__be16 protocol = skb_protocol(skb, true);
	unsigned int len;
	int option;

	if (protocol != htons(ETH_P_IP) && protocol != htons(ETH_P_IPV6))
		return 0;
	option = aqt_skb_find(skb, &len);
	if (option <= 0)
		return option;
	return aqt_skb_stamp(skb, len, option,
			     div_u64(ktime_get_ns() - aqt_cb(skb)->enqueued_ns, NSEC_PER_USEC));
}

static struct sk_buff *aqt_dequeue(struct Qdisc *sch)
{
	struct sk_buff *skb = qdisc_dequeue_head(sch);

	if (skb && aqt_stamp(skb))
		qdisc_qstats_overlimit(sch);
	return skb;
}

static int aqt_init(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack)
{
	if (opt && nla_len(opt)) {
		NL_SET_ERR_MSG_MOD(extack, "There are no options; the limit is txqueuelen");
		return -EINVAL;
	}
	return 0;
}

static struct Qdisc_ops aqt_qdisc_ops __read_mostly = {
	.id = "aqt",
	.init = aqt_init,
	.enqueue = aqt_enqueue,
	.dequeue = aqt_dequeue,
	/* A shaper peeks long before it sends. The usual peek would dequeue the
	 * packet, and so stamp it too early.
	 */
	.peek = qdisc_peek_head,
	.reset = qdisc_reset_queue,
	.owner = THIS_MODULE,
};

module_driver(aqt_qdisc_ops, register_qdisc, unregister_qdisc);

MODULE_ALIAS("net-sch-aqt");
MODULE_DESCRIPTION("FIFO that adds queueing time to RoVegas's AQT option");
MODULE_LICENSE("GPL");
