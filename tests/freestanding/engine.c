#include "tests/freestanding/engine.h"

#include "tests/freestanding/board.h"

#include <stdio.h>
#include <string.h>

static FILE *requests, *replies;

/* Returns whether the engine has done it. Then `length` bytes of the reply are in `out`. */
static bool ask(enum engine_call call, const struct tephra_bytes fields[ENGINE_FIELDS], void *out,
                size_t length)
{
    if (!requests) {
        requests = fopen(ENGINE_REQUESTS, "wb");
        replies = fopen(ENGINE_REPLIES, "rb");
        require(requests && replies, "there is no engine");
    }
    (void)putc((int)call, requests);
    for (size_t i = 0; i < ENGINE_FIELDS; i++) {
        (void)fwrite(&(uint32_t){(uint32_t)fields[i].length}, sizeof(uint32_t), 1, requests);
        if (fields[i].length > 0)
            (void)fwrite(fields[i].bytes, 1, fields[i].length, requests);
    }
    require(fflush(requests) == 0 && !ferror(requests), "the engine takes no request");
    const int result = getc(replies);
    require(result == ENGINE_WRONG_TAG || (result == ENGINE_DONE && fread(out, 1, length, replies) == length),
            "the engine gives no reply");
    return result == ENGINE_DONE;
}

static int hmac(void *context, struct tephra_bytes key, const struct tephra_bytes *parts, size_t count,
                uint8_t out[TEPHRA_KEY_SIZE])
{
    (void)context;
    require(count < ENGINE_FIELDS, "an HMAC has too many parts");
    struct tephra_bytes fields[ENGINE_FIELDS] = {key};
    memcpy(fields + 1, parts, count * sizeof *parts);
    return ask(ENGINE_HMAC, fields, out, TEPHRA_KEY_SIZE) ? 0 : -EIO;
}

/* The handle is a copy of the key. It is on the library's heap, so that a leak shows. */
static void *start(void *context, const uint8_t key[TEPHRA_KEY_SIZE])
{
    (void)context;
    void *handle = board_host.allocate(board_host.context, TEPHRA_KEY_SIZE);
    return handle ? memcpy(handle, key, TEPHRA_KEY_SIZE) : NULL;
}

static void end(void *context, void *handle)
{
    (void)context;
    board_host.release(board_host.context, memset(handle, 0, TEPHRA_KEY_SIZE));
}

static bool transform(enum engine_call call, const void *handle, const struct tephra_message *message)
{
    const struct tephra_bytes fields[ENGINE_FIELDS] = {
        {handle, TEPHRA_KEY_SIZE},
        {message->nonce, TEPHRA_NONCE_SIZE},
        message->associated,
        {message->in, message->length},
        {message->mac, call == ENGINE_DECRYPT ? TEPHRA_MAC_SIZE : 0}};
    return ask(call, fields, message->out, message->length);
}

static int encrypt(void *handle, const struct tephra_message *message)
{
    require(transform(ENGINE_ENCRYPT, handle, message) &&
                fread(message->mac, TEPHRA_MAC_SIZE, 1, replies) == 1,
            "the engine gives no tag");
    return 0;
}

static int decrypt(void *handle, const struct tephra_message *message)
{
    return transform(ENGINE_DECRYPT, handle, message) ? 0 : -EBADMSG;
}

static int argon2id(void *context, struct tephra_bytes passphrase, const uint8_t salt[TEPHRA_SALT_SIZE],
                    uint32_t passes, uint32_t memory_kib, uint8_t out[TEPHRA_KEY_SIZE])
{
    (void)context;
    const struct tephra_bytes fields[ENGINE_FIELDS] = {
        passphrase, {salt, TEPHRA_SALT_SIZE}, {&passes, sizeof passes}, {&memory_kib, sizeof memory_kib}};
    return ask(ENGINE_ARGON2ID, fields, out, TEPHRA_KEY_SIZE) ? 0 : -EIO;
}

const struct tephra_cipher engine_cipher = {.size = sizeof engine_cipher,
                                            .hmac = hmac,
                                            .start = start,
                                            .end = end,
                                            .encrypt = encrypt,
                                            .decrypt = decrypt,
                                            .argon2id = argon2id};
