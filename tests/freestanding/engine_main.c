/* The host's end of engine.h. It reads one guest's requests from standard input, and prints the replies. */
#include "tests/freestanding/engine.h"

#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FIELD_MAX = 256 * 1024 };

static uint8_t out[FIELD_MAX + TEPHRA_MAC_SIZE];

static void require(bool condition, const char *failure)
{
    if (condition)
        return;
    (void)fprintf(stderr, "engine: %s\n", failure);
    exit(EXIT_FAILURE);
}

static uint32_t number_in(const void *bytes)
{
    uint32_t number;
    memcpy(&number, bytes, sizeof number);
    return le32toh(number);
}

static struct tephra_bytes read_field(uint8_t room[FIELD_MAX])
{
    require(fread(room, sizeof(uint32_t), 1, stdin) == 1, "a request is cut short");
    const uint32_t length = number_in(room);
    require(length <= FIELD_MAX && fread(room, 1, length, stdin) == length,
            "a field is too long, or cut short");
    return (struct tephra_bytes){room, length};
}

static int transform(const struct tephra_cipher *cipher, int call, const struct tephra_bytes *fields)
{
    const size_t length = fields[3].length;
    const struct tephra_message message = {fields[1].bytes, fields[2],   fields[3].bytes, out,
                                           length,          out + length};
    memcpy(message.mac, fields[4].bytes, TEPHRA_MAC_SIZE);
    void *handle = cipher->start(cipher->context, fields[0].bytes);
    require(handle, "out of memory");
    const int status = (call == ENGINE_ENCRYPT ? cipher->encrypt : cipher->decrypt)(handle, &message);
    cipher->end(cipher->context, handle);
    return status;
}

static void answer(const struct tephra_cipher *cipher, int call, const struct tephra_bytes *fields)
{
    int status = -EINVAL;
    size_t length = TEPHRA_KEY_SIZE;
    if (call == ENGINE_HMAC) {
        status = cipher->hmac(cipher->context, fields[0], fields + 1, ENGINE_FIELDS - 1, out);
    } else if (call == ENGINE_ARGON2ID) {
        status = cipher->argon2id(cipher->context, fields[0], fields[1].bytes, number_in(fields[2].bytes),
                                  number_in(fields[3].bytes), out);
    } else if (call == ENGINE_ENCRYPT || call == ENGINE_DECRYPT) {
        status = transform(cipher, call, fields);
        length = fields[3].length + (call == ENGINE_ENCRYPT ? TEPHRA_MAC_SIZE : 0);
    }
    require(status == 0 || status == -EBADMSG, strerror(-status));
    (void)putchar(status == 0 ? ENGINE_DONE : ENGINE_WRONG_TAG);
    (void)fwrite(out, 1, status == 0 ? length : 0, stdout);
    require(fflush(stdout) == 0, "the guest takes no reply");
}

int main(void)
{
    static uint8_t rooms[ENGINE_FIELDS][FIELD_MAX];
    for (int call; (call = getchar()) != EOF;) {
        struct tephra_bytes fields[ENGINE_FIELDS];
        for (size_t i = 0; i < ENGINE_FIELDS; i++)
            fields[i] = read_field(rooms[i]);
        answer(tephra_system_cipher(), call, fields);
    }
    return EXIT_SUCCESS;
}
