/*
 * Most of the daemon's memory is its own code, which the kernel maps in large runs around whatever is used.
 * Code that a watching daemon seldom runs goes together here, so that it stays on disk.
 * A pattern that matches too much or nothing costs memory, and never changes what the program does.
 */
SECTIONS {
    .seldom_run : {
        /* TLS and passwords, and the clients that deliver messages. */
        *(.text._ZN6rustls* .text._ZN*_$LT$rustls..* .text._ZN*drop_in_place$LT$rustls..* .text._ZN16rustls_pki_types*)
        *(.text._ZN6webpki* .text._ZN4ring* .text._ZN*_$LT$ring..* .text._ZN6bcrypt* .text._ZN8blowfish*)
        *libring-*.rlib:*(.text .text.*)
        *(.text.*ureq* .text.*yaml* .text._ZN10zpool_risk6notify7channel* .text._ZN10zpool_risk6notify7compose*)

        /* Other commands, and help. */
        *(.text.*clap_complete* .text.*clap_mangen* .text._ZN4roff* .text.*clap_builder6output* .text.*clap_builder5error*)
        *(.text.*indicatif* .text._ZN7console* .text._ZN11encoding_rs* .text.*anonymize* .text.*6doctor*)
        *(.text._ZN10zpool_risk4view8terminal* .text._ZN10zpool_risk4view6nagios*)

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
        *libc.a:dl-[clo]*(.text .text.*)
    }
} INSERT AFTER .text;
