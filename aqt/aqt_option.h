/* SPDX-License-Identifier: GPL-2.0-only */
/* RoVegas's AQT option (accumulated queueing time), as bytes on the wire.
 *
 *   IPv4 option    | 94 | 8 |     AQT      |   AQT-Echo   |
 *   IPv6 option    | 62 | 6 |     AQT      |   AQT-Echo   |
 *
 * The types are experimental ones from RFC 4727. Each time is 24 bits of
 * microseconds, high byte first. In IPv6 it rides in a hop-by-hop header.
 */
#ifndef AQT_OPTION_H
#define AQT_OPTION_H

#include <linux/errno.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/types.h>

#define AQT_TYPE_V4	94
#define AQT_TYPE_V6	62
#define AQT_LEN		8
#define AQT_FIELD_TIME	2
#define AQT_FIELD_ECHO	5

/* Microseconds. A sum of queueing times saturates here. */
#define AQT_MAX_US	0xfffffeU
/* In AQT-Echo: this packet does not ACK any that carried the option. */
#define AQT_NO_ECHO	0xffffffU

/* Bytes: the fixed IP header, and what the option adds to it. */
#define AQT_FIXED_V4	20U
#define AQT_FIXED_V6	40U
#define AQT_ROOM_V4	8U
#define AQT_ROOM_V6	16U

/* Bytes of a packet that are enough to find the length of its IP header */
#define AQT_PEEK	(AQT_FIXED_V6 + 2)

struct aqt_times {
	u32 time_us;		/* AQT: how long this packet has been queued */
	u32 echo_us;		/* AQT-Echo: how long the data that it ACKs was */
};

static inline u32 aqt_get(const u8 *field)
{
	return field[0] << 16 | field[1] << 8 | field[2];
}

static inline void aqt_put(u8 *field, u32 us)
{
	field[0] = us >> 16;
	field[1] = us >> 8;
	field[2] = us;
}

static inline struct aqt_times aqt_read(const u8 *option)
{
	return (struct aqt_times){ aqt_get(option + AQT_FIELD_TIME),
				   aqt_get(option + AQT_FIELD_ECHO) };
}

/* A router adds at least 1, which shows the hosts that it took part. */
static inline void aqt_add_time(u8 *option, u64 queued_us)
{
	u32 added = clamp_t(u64, queued_us, 1, AQT_MAX_US);

	aqt_put(option + AQT_FIELD_TIME, min(aqt_get(option + AQT_FIELD_TIME) + added, AQT_MAX_US));
}

/* Fill the AQT_ROOM bytes that go between a fixed IP header and @protocol's. */
static inline void aqt_write(u8 *room, bool v6, u8 protocol, u32 echo_us)
{
	memset(room, 0, v6 ? AQT_ROOM_V6 : AQT_ROOM_V4);
	if (v6) {
		*room++ = protocol;
		*room++ = AQT_ROOM_V6 / 8 - 1;
		room[AQT_LEN] = 1;	/* PadN, with four bytes of zeroes */
		room[AQT_LEN + 1] = 4;
	}
	room[0] = v6 ? AQT_TYPE_V6 : AQT_TYPE_V4;
	room[1] = v6 ? AQT_LEN - 2 : AQT_LEN;
	aqt_put(room + AQT_FIELD_ECHO, echo_us);
}

static inline bool aqt_is_v6(const u8 *ip)
{
	return ip[0] >> 4 == 6;
}

/* The length of the IP header with its options, or 0 if it has none. @have
 * bytes of the packet are at @ip, and no more than AQT_PEEK are needed.
 */
static inline unsigned int aqt_header_len(const u8 *ip, unsigned int have)
{
	if (have >= AQT_FIXED_V4 && ip[0] >> 4 == 4 && (ip[0] & 15) * 4U > AQT_FIXED_V4)
		return (ip[0] & 15) * 4;
	/* A next header of 0 is hop-by-hop. */
	if (have >= AQT_PEEK && aqt_is_v6(ip) && !ip[6])
		return AQT_FIXED_V6 + 8 * (ip[AQT_FIXED_V6 + 1] + 1);
	return 0;
}

/* Look for the option in a header whose length aqt_header_len() gave. Returns
 * its offset, 0 if there is none, -EEXIST if there are two, or -EINVAL if it
 * has the wrong length or stands in a list that cannot be read to its end.
 */
static inline int aqt_find(const u8 *ip, unsigned int len)
{
	bool v6 = aqt_is_v6(ip);
	unsigned int at = v6 ? AQT_FIXED_V6 + 2 : AQT_FIXED_V4;
	int found = 0;

	/* In IPv4, 0 ends the list and 1 is padding. In IPv6, 0 is padding. */
	while (at < len && (v6 || ip[at])) {
		bool ours = ip[at] == (v6 ? AQT_TYPE_V6 : AQT_TYPE_V4);
		unsigned int size = 1;

		if (ip[at] != (v6 ? 0 : 1)) {
			size = at + 1 < len ? ip[at + 1] + (v6 ? 2 : 0) : 0;
			if (size < 2 || size > len - at)
				return found || ours ? -EINVAL : 0;
		}
		if (ours && size != AQT_LEN)
			return -EINVAL;
		if (ours && found)
			return -EEXIST;
		if (ours)
			found = at;
		at += size;
	}
	return found;
}

#endif /* AQT_OPTION_H */
