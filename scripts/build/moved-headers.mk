# SPDX-License-Identifier: GPL-2.0-only
# Users' modules include these headers by their bare names, with the top of a built tree on
# their include path. So Kbuild leaves a one-line header of each name there.
vegas-moved := aqt_host.h aqt_option.h aqt_skb.h modern_dip.h modern_law.h modern_path.h \
	vegas_compat.h vegas_law.h vegas_meter.h vegas_module.h vegas_params.h vegas_robust.h \
	vegas_socket.h vegas_sysfs.h vegas_trace.h
