/* Reading a passphrase from standard input. A terminal gets a prompt, and does not echo. */
#ifndef KEYS_PASSPHRASE_H
#define KEYS_PASSPHRASE_H

#include <stdint.h>
#include <sys/types.h>

/* Reads one line, and not a byte beyond it. Returns its length without the newline, which is `size` if it may
 * be longer, or a negative errno value. */
ssize_t passphrase_read(const char *prompt, uint8_t *line, size_t size);

#endif
