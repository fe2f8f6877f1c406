/* The system's cipher for a test host. Its keys are in the host's memory, and each of its calls counts as an
 * allocation, which may fail. */
#ifndef TESTS_SUPPORT_TEST_CIPHER_H
#define TESTS_SUPPORT_TEST_CIPHER_H

#include "tests/support/test_host.h"

struct tephra_cipher test_cipher(struct test_host *host);

#endif
