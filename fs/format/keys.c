#include "fs/format/keys.h"

enum {
    PASSES_AT,
    MEMORY_AT,
    SALT_AT,
    WRAPPED_AT = SALT_AT + TEPHRA_SALT_SIZE,
    MAC_AT = WRAPPED_AT + TEPHRA_KEY_SIZE,
    ENVELOPE_END = MAC_AT + TEPHRA_MAC_SIZE,
};

/* The defaults are RFC 9106's for a machine with little memory. The limits bound what a forged anchor can
 * cost. */
enum {
    PASSES_DEFAULT = 3,
    PASSES_MAX = 10,
    MEMORY_BITS_MIN = 3,
    MEMORY_BITS_DEFAULT = 16,
    MEMORY_BITS_MAX = 20
};

static const char *const labels[KEY_USES] = {
    [KEY_FOR_RECORDS] = "tephrafs records", [KEY_FOR_NAMES] = "tephrafs names",
    [KEY_FOR_NODES] = "tephrafs nodes",     [KEY_FOR_SUMMARIES] = "tephrafs summaries",
    [KEY_FOR_FRAMES] = "tephrafs frames",   [KEY_FOR_ANCHORS] = "tephrafs anchors",
};

static void wipe(void *memory, size_t length)
{
    for (volatile uint8_t *at = memory; length-- > 0;)
        *at++ = 0;
}

static int check_secret(const struct tephra_key *key, struct tephra_error *error)
{
    if (!key->secret.bytes || key->secret.length == 0)
        return fail(error, -EINVAL, "the key is empty");
    if (key->kind == TEPHRA_KEY_VOLUME && key->secret.length != TEPHRA_KEY_SIZE)
        return fail(error, -EINVAL, "a volume's key has %d bytes", TEPHRA_KEY_SIZE);
    return 0;
}

static bool is_usable(const struct tephra_cipher *cipher)
{
    return cipher && cipher->size >= sizeof *cipher && cipher->hmac && cipher->start && cipher->end &&
           cipher->decrypt && !cipher->allocate == !cipher->release;
}

int keys_lend(struct host *host, const struct tephra_key *key, bool to_write, struct tephra_error *error)
{
    if (!key)
        return 0;
    if (key->size < sizeof *key || key->kind > TEPHRA_KEY_NONE)
        return fail(error, -EINVAL, "the key's size or kind is wrong");
    host->keyless = key->kind == TEPHRA_KEY_NONE;
    if (host->keyless)
        return 0;
    if (!WITH_ENCRYPTION)
        return fail(error, -EOPNOTSUPP, "this build of tephrafs has no encryption, and takes no key");
    const struct tephra_cipher *cipher = key->cipher;
    if (!is_usable(cipher))
        return fail(error, -EINVAL, "the key has no cipher, or one that lacks calls");
    if (to_write && !(cipher->encrypt && host->calls.random))
        return refuse_to_write_with_keys(error);
    const int status = check_secret(key, error);
    if (status < 0)
        return status;
    struct keys *keys = cipher->allocate ? cipher->allocate(cipher->context, sizeof *keys)
                                         : host_allocate(host, sizeof *keys);
    if (!keys)
        return status_describe(error, -ENOMEM);
    *keys = (struct keys){.cipher = *cipher, .host = *host, .users = 1, .given = *key};
#if WITH_ENCRYPTION
    host->keys = keys;
#endif
    return 0;
}

void keys_take_back(const struct host *host)
{
    struct keys *keys = host_keys(host);
    if (keys)
        keys->given.secret = (struct tephra_bytes){0};
    keys_release(keys);
}

void keys_retain(struct keys *keys)
{
    if (keys)
        keys->users++;
}

void keys_release(struct keys *keys)
{
    if (!keys || --keys->users > 0)
        return;
    const struct tephra_cipher cipher = keys->cipher;
    const struct host host = keys->host;
    if (keys->records)
        cipher.end(cipher.context, keys->records);
    wipe(keys, sizeof *keys);
    if (cipher.release)
        cipher.release(cipher.context, keys);
    else
        host_release(&host, keys);
}

bool keys_can_write(const struct keys *keys)
{
    return keys->cipher.encrypt && keys->host.calls.random;
}

int refuse_to_write_with_keys(struct tephra_error *error)
{
    return fail(error, -EINVAL, "writing with a key needs randomness, and a cipher that encrypts");
}

static int derive(struct keys *keys, const uint8_t *volume, const uint8_t uuid[16])
{
    const struct tephra_cipher *cipher = &keys->cipher;
    if (keys->records)
        cipher->end(cipher->context, keys->records);
    keys->records = NULL;
    memcpy(keys->volume, volume, sizeof keys->volume);
    memcpy(keys->uuid, uuid, sizeof keys->uuid);
    for (unsigned use = 0; use < KEY_USES; use++) {
        const struct tephra_bytes parts[] = {{labels[use], strlen(labels[use])}, {uuid, sizeof keys->uuid}};
        const int status =
            cipher->hmac(cipher->context, (struct tephra_bytes){keys->volume, sizeof keys->volume}, parts, 2,
                         keys->derived[use]);
        if (status < 0)
            return status;
    }
    keys->records = cipher->start(cipher->context, keys->derived[KEY_FOR_RECORDS]);
    return keys->records ? 0 : -ENOMEM;
}

static void give_name_key(const struct keys *keys, struct identity *identity)
{
#if WITH_ENCRYPTION
    identity->name_key = keys->derived[KEY_FOR_NAMES];
#else
    (void)keys;
    (void)identity;
#endif
}

static bool is_well_formed(const uint8_t *envelope)
{
    const unsigned passes = envelope[PASSES_AT], bits = envelope[MEMORY_AT];
    return passes == 0 ? bits == 0
                       : passes <= PASSES_MAX && bits >= MEMORY_BITS_MIN && bits <= MEMORY_BITS_MAX;
}

struct stretching envelope_stretching(const uint8_t *envelope)
{
    if (!is_well_formed(envelope) || envelope[PASSES_AT] == 0)
        return (struct stretching){0};
    return (struct stretching){envelope[PASSES_AT], 1U << envelope[MEMORY_AT]};
}

bool envelope_is_empty(const uint8_t *envelope)
{
    return memcmp(envelope, (const uint8_t[ENVELOPE_END]){0}, ENVELOPE_END) == 0;
}

static int make_wrapping_key(struct keys *keys, struct tephra_bytes secret, const uint8_t *envelope)
{
    const struct tephra_cipher *cipher = &keys->cipher;
    const struct stretching cost = envelope_stretching(envelope);
    const uint8_t *salt = envelope + SALT_AT;
    if (cost.passes == 0)
        return cipher->hmac(cipher->context, (struct tephra_bytes){salt, TEPHRA_SALT_SIZE}, &secret, 1,
                            keys->wrapping);
    return cipher->argon2id
               ? cipher->argon2id(cipher->context, secret, salt, cost.passes, cost.memory_kib, keys->wrapping)
               : -EOPNOTSUPP;
}

static int refuse_wrong_key(struct tephra_error *error)
{
    return fail(error, -EKEYREJECTED, "the key is wrong");
}

/* Encrypts the volume's key into an envelope, or decrypts it from one into keys->unwrapped. */
static int use_envelope(struct keys *keys, struct tephra_bytes secret, const uint8_t uuid[16],
                        uint8_t *envelope, bool wraps, struct tephra_error *error)
{
    const struct tephra_cipher *cipher = &keys->cipher;
    int status = make_wrapping_key(keys, secret, envelope);
    void *handle = status == 0 ? cipher->start(cipher->context, keys->wrapping) : NULL;
    wipe(keys->wrapping, sizeof keys->wrapping);
    if (status == -EOPNOTSUPP)
        return fail(error, status, "the key needs Argon2id, which the cipher lacks");
    if (!handle)
        return fail(error, -ENOMEM, "too little memory to work out the key, which takes %u KiB or more",
                    max32(envelope_stretching(envelope).memory_kib, 1));
    const struct tephra_message message = {(const uint8_t[TEPHRA_NONCE_SIZE]){0},
                                           {uuid, sizeof keys->uuid},
                                           wraps ? keys->volume : envelope + WRAPPED_AT,
                                           wraps ? envelope + WRAPPED_AT : keys->unwrapped,
                                           TEPHRA_KEY_SIZE,
                                           envelope + MAC_AT};
    status = (wraps ? cipher->encrypt : cipher->decrypt)(handle, &message);
    cipher->end(cipher->context, handle);
    return status == -EBADMSG ? refuse_wrong_key(error) : status_describe(error, status);
}

static int choose_stretching(const struct tephra_key *key, uint8_t *envelope, struct tephra_error *error)
{
    const uint32_t memory = key->memory_kib > 0 ? key->memory_kib : 1U << MEMORY_BITS_DEFAULT;
    unsigned bits = MEMORY_BITS_MIN;
    while (bits < MEMORY_BITS_MAX && 1U << bits != memory)
        bits++;
    if (1U << bits != memory || key->passes > PASSES_MAX)
        return fail(error, -EINVAL,
                    "a key is stretched in at most %d passes, over a power of two from %u KiB to 1 GiB",
                    PASSES_MAX, 1U << MEMORY_BITS_MIN);
    const bool stretches = key->kind == TEPHRA_KEY_PASSPHRASE || key->secret.length < TEPHRA_KEY_SIZE;
    envelope[PASSES_AT] = (uint8_t)(!stretches ? 0 : key->passes > 0 ? key->passes : PASSES_DEFAULT);
    envelope[MEMORY_AT] = (uint8_t)(stretches ? bits : 0);
    return 0;
}

int keys_wrap(struct keys *keys, const struct tephra_key *key, uint8_t *envelope, struct tephra_error *error)
{
    if (key->size < sizeof *key || key->kind > TEPHRA_KEY_PASSPHRASE)
        return fail(error, -EINVAL, "a new key must be a secret or a passphrase, and not a volume's own key");
    int status = check_secret(key, error);
    if (status == 0)
        status = choose_stretching(key, envelope, error);
    if (status < 0)
        return status;
    keys->host.calls.random(keys->host.calls.context, envelope + SALT_AT, TEPHRA_SALT_SIZE);
    return use_envelope(keys, key->secret, keys->uuid, envelope, true, error);
}

int keys_make(struct keys *keys, struct identity *identity, uint8_t *envelope, struct tephra_error *error)
{
    keys->host.calls.random(keys->host.calls.context, keys->unwrapped, sizeof keys->unwrapped);
    const int status = derive(keys, keys->unwrapped, identity->uuid);
    wipe(keys->unwrapped, sizeof keys->unwrapped);
    give_name_key(keys, identity);
    return status < 0 ? status_describe(error, status) : keys_wrap(keys, &keys->given, envelope, error);
}

int refuse_without_envelope(struct tephra_error *error)
{
    return fail(error, -EKEYREVOKED,
                "the volume's key has been erased, or lost with its anchors; only a key that was exported "
                "can open it");
}

int keys_open(struct keys *keys, struct identity *identity, const uint8_t *envelope,
              struct tephra_error *error)
{
    give_name_key(keys, identity);
    const bool is_open = keys->records && memcmp(keys->uuid, identity->uuid, sizeof keys->uuid) == 0;
    if (keys->given.kind == TEPHRA_KEY_VOLUME)
        return is_open ? 0 : status_describe(error, derive(keys, keys->given.secret.bytes, identity->uuid));
    if (envelope_is_empty(envelope))
        return refuse_without_envelope(error);
    if (is_open && memcmp(keys->accepted, envelope, ENVELOPE_SIZE) == 0)
        return 0;
    if (!is_well_formed(envelope))
        return fail(error, -EKEYREJECTED, "the anchor's copy of the key is malformed");
    if (memcmp(keys->rejected, envelope, ENVELOPE_SIZE) == 0)
        return refuse_wrong_key(error);
    uint8_t copy[ENVELOPE_END];
    memcpy(copy, envelope, sizeof copy);
    int status = use_envelope(keys, keys->given.secret, identity->uuid, copy, false, error);
    if (status == -EKEYREJECTED)
        memcpy(keys->rejected, envelope, ENVELOPE_SIZE);
    if (status == 0)
        status = status_describe(error, derive(keys, keys->unwrapped, identity->uuid));
    if (status == 0)
        memcpy(keys->accepted, envelope, ENVELOPE_SIZE);
    wipe(keys->unwrapped, sizeof keys->unwrapped);
    return status;
}
