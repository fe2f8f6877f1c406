/* Memory for keys. It stays out of swap and core dumps, and is wiped when it is freed. A child of fork does
 * not inherit the lock, so a daemon takes it only after it has forked. */
#ifndef KEYS_SECRET_H
#define KEYS_SECRET_H

#include <stddef.h>

/* Gives zeros, or NULL if memory is short. It warns once if the system allows no lock. From then on the
 * process dumps no core and cannot be traced by its user, since keys also pass through registers and stack.
 */
void *secret_allocate(size_t size);

/* Accepts NULL. */
void secret_free(void *memory, size_t size);

#endif
