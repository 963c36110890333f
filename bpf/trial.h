/* SPDX-License-Identifier: GPL-2.0-only */
/* What trial.c uses of the kernel. As in socket.h, libbpf finds each field by
 * name in the running kernel's BTF. The constants are the kernel's ABI.
 */
#ifndef VEGAS_BPF_TRIAL_H
#define VEGAS_BPF_TRIAL_H

#include <linux/kernel.h>

#include <bpf/bpf_helpers.h>
#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>

#define AF_INET			2
#define SOL_TCP			6
#define TCP_CONGESTION		13
#define TCP_CA_NAME_MAX		16
#define TCP_FIN_WAIT1		4
#define TCP_CLOSE		7
#define TCP_LAST_ACK		9
#define RTAX_CC_ALGO		16
/* The low bits of a route's pointer to its metrics */
#define DST_METRICS_FLAGS	3UL

#define BPF_MAP_TYPE_HASH		1
#define BPF_MAP_TYPE_ARRAY		2
#define BPF_MAP_TYPE_LPM_TRIE		11
#define BPF_MAP_TYPE_SK_STORAGE		24
#define BPF_NOEXIST			1
#define BPF_F_NO_PREALLOC		1
#define BPF_SK_STORAGE_GET_F_CREATE	1

#define BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB	4
#define BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB	5
#define BPF_SOCK_OPS_RTO_CB			8
#define BPF_SOCK_OPS_STATE_CB			10
#define BPF_SOCK_OPS_RTT_CB			12
#define BPF_SOCK_OPS_RTO_CB_FLAG		BIT(0)
#define BPF_SOCK_OPS_STATE_CB_FLAG		BIT(2)
#define BPF_SOCK_OPS_RTT_CB_FLAG		BIT(3)

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct bpf_sock { u32 state; };

struct bpf_sock_ops {
	u32 op, args[4];
	u32 family, remote_ip4, remote_ip6[4], remote_port, local_port;
	u32 bpf_sock_ops_cb_flags;
	struct bpf_sock *sk;
};

struct dst_entry { unsigned long _metrics; };
struct sock { struct dst_entry *sk_dst_cache; };
struct minmax_sample { u32 v; };
struct minmax { struct minmax_sample s[3]; };

struct tcp_congestion_ops {
	u32 key;
	char name[TCP_CA_NAME_MAX];
};

struct inet_connection_sock {
	const struct tcp_congestion_ops *icsk_ca_ops;
	u8 icsk_ca_setsockopt:1;
};

struct tcp_sock {
	u64 bytes_acked, bytes_sent, bytes_retrans;
	u32 snd_una, write_seq;
	u32 data_segs_out, total_retrans, delivered, srtt_us;
	u32 chrono_start, chrono_stat[3];
	u8 chrono_type:2;
	struct minmax rtt_min;
};

#pragma clang attribute pop

#define inet_csk(tp)	((const struct inet_connection_sock *)(tp))

#endif /* VEGAS_BPF_TRIAL_H */
