/* Linked into the static release only. It sets two things in glibc that safe Rust cannot reach. */

#include <malloc.h>
#include <stddef.h>

/*
 * Even a static glibc loads the NSS modules that /etc/nsswitch.conf names, such as mdns4_minimal,
 * and those of another glibc can crash it just as an alert is sent. The linker puts this in place
 * of its loader, so it passes over them, and names resolve by /etc/hosts and DNS, which are built in.
 */
void *__wrap___libc_dlopen_mode(const char *name, int mode) {
    (void)name;
    (void)mode;
    return NULL;
}

/* Each thread would keep a heap of its own, though they seldom allocate at the same time. */
__attribute__((constructor)) static void share_one_heap(void) {
    mallopt(M_ARENA_MAX, 1);
}
