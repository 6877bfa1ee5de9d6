/*
 * Certificates and keys in the forms that users are handed: PEM, DER, PKCS#7 and PKCS#12, alone or
 * in bundles and folders. They are read and decrypted on a thread, so a handshake touches no file.
 */
#pragma once

#include <openssl/x509.h>

#include "backend/core/link.h"

/* What files hold. A zeroed one is empty. */
struct tls_items {
	STACK_OF(X509) * certificates;
	EVP_PKEY *key; /* the first */
	bool locked;   /* something is encrypted, and the password does not open it */
};

/* Adds whatever the bytes hold. The password may be NULL. */
void tls_items_parse(struct tls_items *items, const struct buffer *bytes, const char *password);
void tls_items_free(struct tls_items *items);

/* What a link's cafile, cert and key hold. A zeroed one is empty. */
struct tls_files {
	X509_STORE *trusted;
	struct tls_items own;
	X509 *certificate; /* the one of them that fits the key, or NULL */
};

/*
 * From a task, for the link that is connecting. It may ask for a key's password, which the link
 * then keeps; without one it halts the link. `limit` is the ms that each reading may take.
 */
bool tls_files_read(struct tls_files *files, struct link *link, int64_t limit, struct error *err);
void tls_files_free(struct tls_files *files);
