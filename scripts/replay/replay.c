// SPDX-License-Identifier: GPL-2.0-only
/* vegas-replay DEVICE [SETTING=VALUE]...: one direction of a link that varies.
 *
 * Each packet that is routed to the TUN device comes back out of it later:
 *
 *	device --> queue --> chances to send --> delay --> device
 *
 * A chance lets a fixed number of bytes leave the queue. Small packets share
 * one, a large packet takes several, and one that finds no packet is wasted.
 *
 *   chances=FILE  the number of chances at the end of each millisecond
 *   poisson=N     or else chances at random, N a second on average
 *   seed=N        for those
 *   size=BYTES    of a chance (1500)
 *   limit=N       packets that the queue holds (1000)
 *   gate=MTU      the queue is a qdisc on the device; see open_gate()
 *   delays=FILE   the delay in milliseconds during each 10 ms
 *   start=NS      time zero on CLOCK_MONOTONIC; until then nothing queues
 *
 * A file is an array of 16-bit numbers, and repeats. Lines on standard input
 * are further settings, or "report", which is answered with one line:
 *
 *	BYTES_SENT DROPS PACKETS_QUEUED BYTES_QUEUED BYTES_OFFERED [US:PACKETS]...
 *
 * The pairs count the packets sent since the last report, by their time in the
 * queue. The program ends with its input.
 */
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <net/if.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#define MS		1000000LL
#define SECOND		(1000 * MS)
#define DELAY_STEP	(10 * MS)
#define NEVER		INT64_MAX

/* Waits are counted in 128 steps to each doubling, so to within 1%. */
#define WAIT_STEPS	128
#define WAIT_DOUBLINGS	32

struct packet {
	struct packet *next;
	int64_t time;		/* when it joined the queue, or ends its delay */
	int length;
	char data[];
};

struct line {
	struct packet *head, *tail;
	int64_t packets, bytes;
};

struct file {
	const uint16_t *values;
	int64_t length;
};

static struct file chances, delays;
static double poisson;
static int64_t size = 1500, limit = 1000, gate, start = NEVER;

static int tun, ifindex;
static struct line queue, delayed;
static int64_t next_chance = NEVER;
static int64_t credit;		/* bytes of the first packet that have left */
static int64_t sent, drops, offered;
static uint32_t waits[WAIT_DOUBLINGS * WAIT_STEPS];

static int64_t must(int64_t result, const char *doing)
{
	if (result < 0)
		err(1, "%s", doing);
	return result;
}

static int64_t clock_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

static void push(struct line *line, struct packet *packet)
{
	*(line->packets++ ? &line->tail->next : &line->head) = packet;
	line->tail = packet;
	line->bytes += packet->length;
}

static struct packet *pop(struct line *line)
{
	struct packet *packet = line->head;

	line->head = --line->packets ? packet->next : NULL;
	line->bytes -= packet->length;
	return packet;
}

static int64_t value_at(const struct file *file, int64_t step)
{
	return file->values[step % file->length];
}

static void receive(int64_t now)
{
	static char data[1 << 16];
	struct packet *packet;
	int length;

	while ((length = read(tun, data, sizeof(data))) > 0) {
		if (length == 1)
			continue;	/* open_gate() sent it */
		if (next_chance != NEVER && !gate && queue.packets >= limit) {
			drops++;
			continue;
		}
		packet = malloc(sizeof(*packet) + length);
		if (!packet)
			err(1, "queueing a packet");
		*packet = (struct packet){ .time = now, .length = length };
		memcpy(packet->data, data, length);
		push(&queue, packet);
	}
	if (errno != EAGAIN)
		err(1, "reading a packet");
}

/* A TUN device never pushes back, so a qdisc on it would stay empty. To serve
 * one of the kernel's disciplines, the caller puts it behind a token bucket
 * that all but never fills:
 *
 *	1: prio --> 1:2 --> 3: tbf --> the discipline
 *
 * Setting the bucket anew fills it for one full packet. A byte sent through the
 * band 1:1 then makes the kernel look at the bucket again.
 */
static void open_gate(void)
{
	static int netlink, raw;
	struct sockaddr_ll device = { .sll_family = AF_PACKET, .sll_ifindex = ifindex };
	const int band = TC_H_MAKE(1 << 16, 1);
	struct {
		struct nlmsghdr header;
		struct tcmsg qdisc;
		struct rtattr options, parms;
		struct tc_tbf_qopt tbf;
		struct rtattr burst;
		uint32_t bytes;
	} change = {
		{ sizeof(change), RTM_NEWQDISC, NLM_F_REQUEST, 0, 0 },
		{ .tcm_ifindex = ifindex, .tcm_handle = 3 << 16 },
		{ sizeof(change) - NLMSG_LENGTH(sizeof(change.qdisc)), TCA_OPTIONS },
		{ RTA_LENGTH(sizeof(change.tbf)), TCA_TBF_PARMS },
		{ .rate = { .linklayer = TC_LINKLAYER_ETHERNET, .rate = 1 } },
		{ RTA_LENGTH(sizeof(change.bytes)), TCA_TBF_BURST },
		gate,
	};

	if (!netlink) {
		netlink = must(socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE), "opening netlink");
		raw = must(socket(AF_PACKET, SOCK_DGRAM, 0), "opening a packet socket");
		must(setsockopt(raw, SOL_SOCKET, SO_PRIORITY, &band, sizeof(band)), "SO_PRIORITY");
	}
	must(send(netlink, &change, sizeof(change), 0), "filling the bucket");
	if (recv(netlink, NULL, 0, MSG_DONTWAIT) >= 0)
		errx(1, "the kernel refused to fill the bucket");
	must(sendto(raw, "", 1, 0, (struct sockaddr *)&device, sizeof(device)), "waking the qdisc");
}

static void count_wait(int64_t us)
{
	int doublings = 0;

	for (; us >= 2 * WAIT_STEPS; us /= 2)
		doublings++;
	waits[doublings * WAIT_STEPS + us]++;
}

/* The first packet leaves the queue. A delay that falls does not reorder. */
static void depart(int64_t time)
{
	struct packet *packet = pop(&queue);

	sent += packet->length;
	if (next_chance != NEVER && !gate)
		count_wait((time - packet->time) / 1000);
	packet->time = time;
	if (delays.length)
		packet->time += MS * value_at(&delays, MAX(time - start, 0) / DELAY_STEP);
	push(&delayed, packet);
	if (gate && !queue.packets) {
		open_gate();
		receive(time);
	}
}

static int64_t chance_after(int64_t time)
{
	int64_t step = (time - start) / MS, last = step + chances.length;

	if (!chances.length)
		return poisson ? time + (int64_t)(-log(1 - drand48()) / poisson * SECOND) : NEVER;
	while (step < last && !value_at(&chances, step))
		step++;
	return start + (step + 1) * MS;
}

/* Use each chance at its own time, so that waking late costs no capacity. */
static void serve(int64_t now)
{
	if (now >= start && next_chance == NEVER)
		next_chance = chance_after(start);
	for (; next_chance <= now; next_chance = chance_after(next_chance)) {
		int64_t bytes = size;

		if (chances.length)
			bytes *= value_at(&chances, (next_chance - start) / MS - 1);
		offered += bytes;
		credit += bytes;
		while (queue.packets && queue.head->length <= credit) {
			credit -= queue.head->length;
			depart(next_chance);
		}
		if (!queue.packets)
			credit = 0;
	}
}

static void release(int64_t now)
{
	while (next_chance == NEVER && queue.packets)
		depart(now);
	while (delayed.packets && delayed.head->time <= now) {
		struct packet *packet = pop(&delayed);

		must(write(tun, packet->data, packet->length), "writing a packet");
		free(packet);
	}
}

static void report(void)
{
	printf("%" PRId64 " %" PRId64 " %" PRId64 " %" PRId64 " %" PRId64,
	       sent, drops, queue.packets, queue.bytes, offered);
	for (int index = 0; index < WAIT_DOUBLINGS * WAIT_STEPS; index++) {
		int doublings = MAX(index / WAIT_STEPS - 1, 0);
		int64_t middle = ((2LL * (index - doublings * WAIT_STEPS) + 1) << doublings) / 2;

		if (waits[index])
			printf(" %" PRId64 ":%" PRIu32, middle, waits[index]);
	}
	memset(waits, 0, sizeof(waits));
	puts("");
	fflush(stdout);
}

static struct file map_file(const char *path)
{
	int fd = must(open(path, O_RDONLY), path);
	int64_t bytes = must(lseek(fd, 0, SEEK_END), path);
	const uint16_t *values = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE, fd, 0);

	if (values == MAP_FAILED || bytes % sizeof(*values))
		errx(1, "%s: is not an array of 16-bit numbers", path);
	close(fd);
	return (struct file){ values, bytes / sizeof(*values) };
}

static void obey(const char *order)
{
	long seed;

	if (!strcmp(order, "report"))
		report();
	else if (!strncmp(order, "chances=", 8))
		chances = map_file(order + 8);
	else if (!strncmp(order, "delays=", 7))
		delays = map_file(order + 7);
	else if (sscanf(order, "seed=%ld", &seed) == 1)
		srand48(seed);
	else if (sscanf(order, "poisson=%lf", &poisson) != 1 &&
		 sscanf(order, "size=%" SCNd64, &size) != 1 &&
		 sscanf(order, "limit=%" SCNd64, &limit) != 1 &&
		 sscanf(order, "gate=%" SCNd64, &gate) != 1 &&
		 sscanf(order, "start=%" SCNd64, &start) != 1)
		errx(1, "%s: is not a setting", order);
}

/* Each write to standard input holds whole lines. */
static void read_orders(void)
{
	char text[4096];
	int length = must(read(STDIN_FILENO, text, sizeof(text) - 1), "reading orders");

	if (!length)
		exit(0);
	text[length] = '\0';
	for (char *order = strtok(text, "\n"); order; order = strtok(NULL, "\n"))
		obey(order);
}

int main(int argc, char **argv)
{
	struct ifreq device = { .ifr_flags = IFF_TUN | IFF_NO_PI };
	struct pollfd ready[] = { { STDIN_FILENO, POLLIN, 0 }, { -1, POLLIN, 0 } };

	if (argc < 2 || strlen(argv[1]) >= IFNAMSIZ)
		errx(2, "usage: vegas-replay DEVICE [SETTING=VALUE]...");
	for (int index = 2; index < argc; index++)
		obey(argv[index]);
	strcpy(device.ifr_name, argv[1]);
	tun = ready[1].fd = must(open("/dev/net/tun", O_RDWR | O_NONBLOCK), "/dev/net/tun");
	must(ioctl(tun, TUNSETIFF, &device), argv[1]);
	ifindex = if_nametoindex(argv[1]);
	prctl(PR_SET_TIMERSLACK, 1);

	for (;;) {
		int64_t now = clock_now(), wait;

		serve(now);
		if (ready[1].revents)
			receive(now);
		release(now);
		if (ready[0].revents)
			read_orders();
		wait = MIN(queue.packets ? next_chance : NEVER,
			   delayed.packets ? delayed.head->time : NEVER);
		wait = wait == NEVER ? -1 : MAX(wait - clock_now(), 0);
		must(ppoll(ready, 2,
			   wait < 0 ? NULL : &(struct timespec){ wait / SECOND, wait % SECOND },
			   NULL), "waiting");
	}
}
