/* POSIX ACLs in the form that Linux gives them as xattrs. */
#ifndef FS_FORMAT_ACL_H
#define FS_FORMAT_ACL_H

#include "fs/base/bytes.h"

#define ACL_ACCESS_NAME "system.posix_acl_access"
#define ACL_DEFAULT_NAME "system.posix_acl_default"

enum acl_form {
    ACL_MALFORMED,
    ACL_EMPTY,
    ACL_MINIMAL, /* It says no more than a mode. */
    ACL_EXTENDED,
};

enum acl_form acl_form_of(const uint8_t *acl, uint32_t length);

/* The nine permission bits of a minimal or extended ACL, read and written. */
uint32_t acl_permissions(const uint8_t *acl, uint32_t length);
void acl_set_permissions(uint8_t *acl, uint32_t length, uint32_t mode);

#endif
