/*
 * Most of the daemon's memory is its own code, which the kernel maps in large runs around whatever is used.
 * Code that a watching daemon seldom runs goes together here, so that it stays on disk.
 * A pattern that matches too much or nothing costs memory, and never changes what the program does.
 */
SECTIONS {
    /* What the patterns below would catch, though every daemon runs it. `perf record -d -e page-faults` finds these. */
    .always_run : {
        *(.text._ZN4ring6digest* .text._ZN4ring3cpu* .text.*raw_vec* .text.*facts..layout..Layout*)
        *(.text.*clap_builder6output5usage* .text.*clap_builder6output8textwrap* .text.*MetricType*)
        *libring-*.rlib:*sha256-*(.text .text.*)
        *libring-*.rlib:*cpu_intel*(.text .text.*)
        *libc.a:isoc99_sscanf.o(.text .text.*)
        *libc.a:vfscanf-internal.o(.text .text.*)
        *libc.a:strncmp-*(.text .text.*)
        *libc.a:dl-o*(.text .text.*)
        *libc.a:res*close.o(.text .text.*)
        *libc.a:resolv_context.o(.text .text.*)
    }

    .seldom_run : {
        /* TLS and passwords, and the clients that deliver messages. */
        *(.text._ZN6rustls* .text._ZN*_$LT$rustls..* .text._ZN*drop_in_place$LT$rustls..* .text._ZN16rustls_pki_types*)
        *(.text._ZN6webpki* .text._ZN4ring* .text._ZN*_$LT$ring..* .text._ZN6bcrypt* .text._ZN8blowfish*)
        *libring-*.rlib:*(.text .text.*)
        *(.text.*ureq* .text.*yaml* .text.*8delivery7channel* .text.*4view7message4form* .text.*4view7message7compose*)

        /* Other commands, and help. */
        *(.text.*clap_complete* .text.*clap_mangen* .text._ZN4roff* .text.*clap_builder6output* .text.*clap_builder5error*)
        *(.text.*indicatif* .text._ZN7console* .text._ZN11encoding_rs* .text.*anonymize* .text.*6doctor*)
        *(.text._ZN10zpool_risk4view8terminal* .text._ZN10zpool_risk4view6nagios*)
        *(.text.*zpool_risk*4calc* .text.*zpool_risk*..calc..* .text.*6source4demo* .text.*4host6replay*)

        /* Made anew for each type, and needed only for long lists, odd input or an error. */
        *(.text.*4sort*5pivot* .text.*4sort*heapsort* .text.*visit_[iu]128* .text.*DatetimeDeserializer*)
        *(.text.*core..fmt..Debug* .text.*jiff..error* .text.*4jiff5error* .text.*7strtime5parse* .text.*f64_long_from_parts*)

        /* Backtraces. */
        *(.text.*gimli* .text.*addr2line* .text.*rustc_demangle* .text.*backtrace_rs* .text.*miniz_oxide7inflate*)

        /* glibc's resolver, character sets, formatted I/O and loader. */
        *libc.a:res[_o]*(.text .text.*)
        *libc.a:ns[_cs]*(.text .text.*)
        *libc.a:dns-*(.text .text.*)
        *libc.a:files-*(.text .text.*)
        *libc.a:get*_r.o(.text .text.*)
        *libc.a:getaddrinfo.o(.text .text.*)
        *libc.a:gconv*(.text .text.*)
        *libc.a:*printf*(.text .text.*)
        *libc.a:*scanf*(.text .text.*)
        *libc.a:strto[dfl]*_l.o(.text .text.*)
        *libc.a:w[cfm]*-*(.text .text.*)
        *libc.a:str*case*-*(.text .text.*)
        *libc.a:strn*-*(.text .text.*)
        *libc.a:st[rp]c[ap][ty]-*(.text .text.*)
        *libc.a:dl-[cl]*(.text .text.*)
    }
} INSERT AFTER .text;

SECTIONS {
    /* The tables of the code above. */
    .seldom_read : {
        *libring-*.rlib:*(.rodata .rodata.*)
        *(.rodata.*encoding_rs* .rodata.*unicode_width* .rodata.*rustls* .rodata.*core..fmt..Debug* .rodata.*jiff..error*)
        *libc.a:C-ctype.o(.rodata .rodata.*)
        *libc.a:fpioconst.o(.rodata .rodata.*)
    }
} INSERT AFTER .rodata;
