/* Where a key is to come from, and the options that say so. No option holds a key itself. */
#ifndef KEYS_SOURCE_H
#define KEYS_SOURCE_H

#include <getopt.h>
#include <stdbool.h>
#include <stdint.h>

#define ENCRYPTION_LEFT_OUT                                                                                  \
    "this build of tephrafs has no encryption and takes no key; build it without ENCRYPTION=0"

enum key_place { KEY_NOWHERE, KEY_IN_FILE, KEY_IN_KEYRING, KEY_ASKED_FOR };

struct key_source {
    enum key_place place;
    const char *name; /* Of the file, with "-" for standard input, or of the keyring's key. */
    bool is_optional; /* With no key, an encrypted volume opens locked. */
    bool is_mount_option;

    bool is_new;                 /* It is to wrap a volume's key... */
    uint32_t passes, memory_kib; /* ...stretched like this, or as the library chooses if they are 0. */
};

#define KEY_USAGE                                                                                            \
    "\nThe key of an encrypted volume:\n"                                                                    \
    "  --key-file FILE    all the bytes of this file; - is standard input\n"                                 \
    "  --ask-passphrase   ask on the terminal, or read one line from standard input\n"                       \
    "  --keyring NAME     the key of type 'user' that has this name in the kernel's keyring\n"

#define STRETCH_USAGE                                                                                        \
    "  --stretch-memory SIZE  the RAM that Argon2id takes at each opening: a power of two (default 64M)\n"   \
    "  --stretch-passes N     its passes over that, up to 10 (default 3)\n"

/* As next_option, but it takes the options of KEY_USAGE itself. For a source that is new, it also takes those
 * of STRETCH_USAGE. */
int next_keyed_option(int argc, char **argv, const char *letters, const struct option *options,
                      const char *usage, struct key_source *source);

/* The same for a command with two keys. `fresh` takes --new-key-file and the like, and the stretching. */
int next_rekeying_option(int argc, char **argv, const char *letters, const struct option *options,
                         const char *usage, struct key_source *old, struct key_source *fresh);

/* Returns 0, or complains and returns EXIT_USAGE if there is a source already, or the name is empty or a key.
 */
int key_source_choose(struct key_source *source, enum key_place place, const char *name);

/* Whether it may read standard input, and whether it reads all of it. */
bool key_source_uses_input(const struct key_source *source);
bool key_source_drains_input(const struct key_source *source);

#endif
