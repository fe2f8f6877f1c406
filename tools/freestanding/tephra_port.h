/* The error numbers and mode bits of a freestanding libtephra. Include it beside tephra.h.
 *
 * The library is compiled with this same file, so it and its callers agree as long as both use the same C
 * library's headers. */
#ifndef TEPHRA_PORT_H
#define TEPHRA_PORT_H

#include <errno.h>
#include <sys/stat.h>

/* Newlib defines this number only for a program that asks for Linux's extensions. */
#ifndef ECOMM
#define ECOMM 70
#endif

/* Newlib lacks these, and leaves the numbers from 2000 on to its users. */
#ifndef EUCLEAN
#define EUCLEAN 2117
#endif
#ifndef EMEDIUMTYPE
#define EMEDIUMTYPE 2124
#endif
#ifndef ERESTART
#define ERESTART 2085
#endif
#ifndef ENOKEY
#define ENOKEY 2126
#define EKEYREVOKED 2128
#define EKEYREJECTED 2129
#endif

/* Modes go to flash as they are, so they must be Linux's. */
#if S_IFMT != 0170000 || S_IFSOCK != 0140000 || S_IFLNK != 0120000 || S_IFREG != 0100000 ||                  \
    S_IFBLK != 060000 || S_IFDIR != 040000 || S_IFCHR != 020000 || S_IFIFO != 010000 || S_ISGID != 02000
#error "tephrafs needs a sys/stat.h with the mode bits of Linux"
#endif

#endif
