// SPDX-License-Identifier: GPL-2.0-only
/* A user's module that prints, and that misbehaves when and how its parameters say. */
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/rtnetlink.h>
#include <net/tcp.h>

static char *when = "";
module_param(when, charp, 0444);
static char *how = "";
module_param(how, charp, 0444);
/* Lines for each ACK */
static unsigned int lines = 1;
module_param(lines, uint, 0444);

static DECLARE_COMPLETION(never);
static DEFINE_SPINLOCK(lock);
static unsigned int printed;

/* Inlined, so that a stack trace names its caller. */
static __always_inline void misbehave(const char *now)
{
	if (strcmp(now, when))
		return;
	pr_info_once("about to %s\n", how);
	while (!strcmp(how, "spin"))
		cpu_relax();
	while (!strcmp(how, "yield"))
		cond_resched();
	if (!strcmp(how, "sleep"))
		wait_for_completion(&never);
	if (!strcmp(how, "deadlock")) {
		spin_lock_irq(&lock);
		spin_lock(&lock);
	}
	if (!strcmp(how, "lock"))
		rtnl_lock();
	WARN_ON(!strcmp(how, "warn"));
	/* Slow, but healthy */
	if (!strcmp(how, "nap"))
		msleep(5000);
}

static void unruly_control(struct sock *sk, u32 ack, u32 acked)
{
	unsigned int i;

	for (i = 0; i < lines; i++, printed++) {
		u64 now = ktime_get_ns();

		pr_info("line %u at %llu\n", printed, now);
		trace_printk("line %u at %llu\n", printed, now);
	}
	misbehave("ack");
	tcp_snd_cwnd_set(tcp_sk(sk), 4);
}

static void unruly_event(struct sock *sk, enum tcp_ca_event event)
{
	/* In the sender's own system call, where it may sleep */
	if (!in_softirq())
		misbehave("send");
}

static struct tcp_congestion_ops unruly = {
	.name		= "unruly",
	.owner		= THIS_MODULE,
	.cong_avoid	= unruly_control,
	.cwnd_event	= unruly_event,
	.ssthresh	= tcp_reno_ssthresh,
	.undo_cwnd	= tcp_reno_undo_cwnd,
};

static int __init unruly_init(void)
{
	pr_err("BUG: no fault, in \xc2\xb5s\nWARNING: nor this\n");
	trace_printk("hello");
	trace_printk("again\n");
	misbehave("init");
	return tcp_register_congestion_control(&unruly);
}

static void __exit unruly_exit(void)
{
	tcp_unregister_congestion_control(&unruly);
	misbehave("exit");
	trace_printk("goodbye after %u\n", printed);
	pr_info("goodbye after %u", printed);
}

module_init(unruly_init);
module_exit(unruly_exit);
MODULE_DESCRIPTION("Printing, warnings and hangs for the lab's tests");
MODULE_LICENSE("GPL");
