#include "tests/support/test_cipher.h"

#include <errno.h>

struct handle {
    struct test_host *host;
    void *real;
};

static int hmac(void *context, struct tephra_bytes key, const struct tephra_bytes *parts, size_t count,
                uint8_t out[TEPHRA_KEY_SIZE])
{
    const struct tephra_cipher *real = tephra_system_cipher();
    return test_host_has_memory(context) ? real->hmac(real->context, key, parts, count, out) : -ENOMEM;
}

static void *start(void *context, const uint8_t key[TEPHRA_KEY_SIZE])
{
    const struct tephra_cipher *real = tephra_system_cipher();
    struct test_host *host = context;
    struct handle *handle = host->calls.allocate(host, sizeof *handle);
    if (!handle)
        return NULL;
    *handle = (struct handle){host, real->start(real->context, key)};
    if (handle->real)
        return handle;
    host->calls.release(host, handle);
    return NULL;
}

static void end(void *context, void *opaque)
{
    const struct tephra_cipher *real = tephra_system_cipher();
    struct test_host *host = context;
    struct handle *handle = opaque;
    real->end(real->context, handle->real);
    host->calls.release(host, handle);
}

static int seal(void *opaque, const struct tephra_message *message)
{
    const struct handle *handle = opaque;
    return test_host_has_memory(handle->host) ? tephra_system_cipher()->encrypt(handle->real, message)
                                              : -ENOMEM;
}

static int unseal(void *opaque, const struct tephra_message *message)
{
    const struct handle *handle = opaque;
    return test_host_has_memory(handle->host) ? tephra_system_cipher()->decrypt(handle->real, message)
                                              : -ENOMEM;
}

struct tephra_cipher test_cipher(struct test_host *host)
{
    return (struct tephra_cipher){.size = sizeof(struct tephra_cipher),
                                  .context = host,
                                  .hmac = hmac,
                                  .start = start,
                                  .end = end,
                                  .encrypt = seal,
                                  .decrypt = unseal};
}
