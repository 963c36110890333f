/* SPDX-License-Identifier: GPL-2.0-only */
/* Finding, adding and changing the AQT option in a packet. */
#ifndef AQT_SKB_H
#define AQT_SKB_H

#include <linux/skbuff.h>
#include <linux/tcp.h>
#include <net/ip.h>
#include <net/ipv6.h>

#include "aqt_option.h"

/* As aqt_find(). If there are options, the first @len bytes from the network
 * header on are made linear. A packet with none is only read.
 */
static inline int aqt_skb_find(struct sk_buff *skb, unsigned int *len)
{
	int start = skb_network_offset(skb);
	u8 copy[AQT_PEEK];
	unsigned int have;
	const u8 *ip;

	if (start < 0 || start >= skb->len || skb_shared(skb))
		return 0;
	have = min(skb->len - start, AQT_PEEK);
	ip = skb_header_pointer(skb, start, have, copy);
	*len = ip ? aqt_header_len(ip, have) : 0;
	if (!*len || !pskb_may_pull(skb, start + *len))
		return 0;
	return aqt_find(skb_network_header(skb), *len);
}

/* Add to the option that aqt_skb_find() found. The header checksum is updated
 * incrementally, so that a corrupted header still fails its check.
 */
static inline int aqt_skb_stamp(struct sk_buff *skb, unsigned int len, int option, u64 queued_us)
{
	int err = skb_ensure_writable(skb, skb_network_offset(skb) + len);
	__wsum before, change;
	u8 *ip;

	if (err)
		return err;
	ip = skb_network_header(skb);
	before = csum_partial(ip, len, 0);
	aqt_add_time(ip + option, queued_us);
	change = csum_sub(csum_partial(ip, len, 0), before);
	if (!aqt_is_v6(ip))
		csum_replace_by_diff(&ip_hdr(skb)->check, change);
	else if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb->csum = csum_add(skb->csum, change);
	return 0;
}

/* Give the option to a TCP packet that has only a fixed IP header and starts
 * with it. The TCP header stays where it is, and its checksum does not cover
 * the option, so checksum and segmentation offload work unchanged.
 */
static inline int aqt_skb_insert(struct sk_buff *skb, bool v6, u32 echo_us)
{
	unsigned int fixed = v6 ? AQT_FIXED_V6 : AQT_FIXED_V4;
	unsigned int room = v6 ? AQT_ROOM_V6 : AQT_ROOM_V4;
	const struct dst_entry *dst = skb_dst(skb);
	unsigned int on_wire = skb->len;
	u8 *ip;

	if (skb_is_gso(skb))
		on_wire = fixed + tcp_hdrlen(skb) + skb_shinfo(skb)->gso_size;
	if (on_wire + room > dst_mtu(dst) || skb->len + room > IP_MAX_MTU)
		return -EMSGSIZE;
	if (skb_cow_head(skb, room + LL_RESERVED_SPACE(dst->dev)))
		return -ENOMEM;

	ip = skb_push(skb, room);
	memmove(ip, ip + room, fixed);
	skb_reset_network_header(skb);
	aqt_write(ip + fixed, v6, IPPROTO_TCP, echo_us);
	if (v6) {
		ipv6_hdr(skb)->nexthdr = NEXTHDR_HOP;
		ipv6_hdr(skb)->payload_len = htons(skb->len - fixed);
	} else {
		ip_hdr(skb)->ihl += room / 4;
		ip_hdr(skb)->tot_len = htons(skb->len);
		IPCB(skb)->opt.optlen = room;	/* so that later fragments omit it */
		ip_send_check(ip_hdr(skb));
	}
	return 0;
}

#endif /* AQT_SKB_H */
