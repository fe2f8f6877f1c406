/* A struct tephra_cipher from libgcrypt. */
#include "fs/base/platform.h"
#include "fs/tephra.h"

#if WITH_ENCRYPTION
#include <gcrypt.h>
#include <pthread.h>

enum { LOCKED_BYTES = 32 * 1024 };

static int status_of(gcry_error_t error)
{
    return error == 0 ? 0 : gcry_err_code(error) == GPG_ERR_CHECKSUM ? -EBADMSG : -ENOMEM;
}

static int hmac(void *context, struct tephra_bytes key, const struct tephra_bytes *parts, size_t count,
                uint8_t out[TEPHRA_KEY_SIZE])
{
    (void)context;
    gcry_md_hd_t handle;
    gcry_error_t error = gcry_md_open(&handle, GCRY_MD_SHA256, GCRY_MD_FLAG_HMAC | GCRY_MD_FLAG_SECURE);
    if (error != 0)
        return status_of(error);
    error = gcry_md_setkey(handle, key.bytes, key.length);
    for (size_t i = 0; i < count && error == 0; i++)
        gcry_md_write(handle, parts[i].bytes, parts[i].length);
    if (error == 0)
        memcpy(out, gcry_md_read(handle, GCRY_MD_SHA256), TEPHRA_KEY_SIZE);
    gcry_md_close(handle);
    return status_of(error);
}

static void *start(void *context, const uint8_t key[TEPHRA_KEY_SIZE])
{
    (void)context;
    gcry_cipher_hd_t handle;
    if (gcry_cipher_open(&handle, GCRY_CIPHER_AES256, GCRY_CIPHER_MODE_GCM_SIV, GCRY_CIPHER_SECURE) != 0)
        return NULL;
    if (gcry_cipher_setkey(handle, key, TEPHRA_KEY_SIZE) == 0)
        return handle;
    gcry_cipher_close(handle);
    return NULL;
}

static void end(void *context, void *handle)
{
    (void)context;
    gcry_cipher_close(handle);
}

static gcry_error_t begin_message(gcry_cipher_hd_t handle, const struct tephra_message *message)
{
    gcry_error_t error = gcry_cipher_reset(handle);
    if (error == 0)
        error = gcry_cipher_setiv(handle, message->nonce, TEPHRA_NONCE_SIZE);
    return error != 0
               ? error
               : gcry_cipher_authenticate(handle, message->associated.bytes, message->associated.length);
}

static int encrypt_message(void *handle, const struct tephra_message *message)
{
    gcry_error_t error = begin_message(handle, message);
    if (error == 0)
        error = gcry_cipher_encrypt(handle, message->out, message->length, message->in, message->length);
    return status_of(error != 0 ? error : gcry_cipher_gettag(handle, message->mac, TEPHRA_MAC_SIZE));
}

static int decrypt_message(void *handle, const struct tephra_message *message)
{
    gcry_error_t error = begin_message(handle, message);
    if (error == 0)
        error = gcry_cipher_set_decryption_tag(handle, message->mac, TEPHRA_MAC_SIZE);
    if (error == 0)
        error = gcry_cipher_decrypt(handle, message->out, message->length, message->in, message->length);
    return status_of(error);
}

static int argon2id(void *context, struct tephra_bytes passphrase, const uint8_t salt[TEPHRA_SALT_SIZE],
                    uint32_t passes, uint32_t memory_kib, uint8_t out[TEPHRA_KEY_SIZE])
{
    (void)context;
    const unsigned long parameters[] = {TEPHRA_KEY_SIZE, passes, memory_kib, 1};
    gcry_kdf_hd_t handle;
    gcry_error_t error = gcry_kdf_open(&handle, GCRY_KDF_ARGON2, GCRY_KDF_ARGON2ID, parameters,
                                       sizeof parameters / sizeof *parameters, passphrase.bytes,
                                       passphrase.length, salt, TEPHRA_SALT_SIZE, NULL, 0, NULL, 0);
    if (error != 0)
        return status_of(error);
    error = gcry_kdf_compute(handle, NULL);
    if (error == 0)
        error = gcry_kdf_final(handle, TEPHRA_KEY_SIZE, out);
    gcry_kdf_close(handle);
    return status_of(error);
}

static void *allocate(void *context, size_t size)
{
    (void)context;
    return gcry_malloc_secure(size);
}

static void release(void *context, void *memory)
{
    (void)context;
    gcry_free(memory);
}

static void initialise(void)
{
    if (gcry_control(GCRYCTL_INITIALIZATION_FINISHED_P))
        return;
    (void)gcry_check_version(NULL);
    (void)gcry_control(GCRYCTL_DISABLE_SECMEM_WARN);
    (void)gcry_control(GCRYCTL_DISABLE_PRIV_DROP);
    (void)gcry_control(GCRYCTL_AUTO_EXPAND_SECMEM, LOCKED_BYTES);
    (void)gcry_control(GCRYCTL_INIT_SECMEM, LOCKED_BYTES, 0);
    (void)gcry_control(GCRYCTL_INITIALIZATION_FINISHED, 0);
}

const struct tephra_cipher *tephra_system_cipher(void)
{
    static const struct tephra_cipher cipher = {
        sizeof cipher, NULL, hmac, start, end, encrypt_message, decrypt_message, argon2id, allocate, release};
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, initialise);
    return &cipher;
}
#else
const struct tephra_cipher *tephra_system_cipher(void)
{
    return NULL;
}
#endif
