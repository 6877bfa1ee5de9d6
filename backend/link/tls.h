/*
 * The TLS side of one attempt to reach a broker. libmosquitto is given a numeric address, so the
 * host's name is checked and announced here. It also keeps what went wrong, which the library
 * does not tell.
 */
#pragma once

#include <openssl/ssl.h>

#include "backend/link/tls_files.h"

/* Embed a zeroed one in its owner. */
struct tls {
	SSL_CTX *context;
	const struct link *link;
	bool numeric_host;
	bool shaken;	   /* the handshake has ended well, as far as our side can tell */
	int system_error;  /* the last errno of the handshake's socket, or 0 */
	int library_error; /* OpenSSL's reason for giving up, or 0 */
	int verify_error;  /* why we rejected the certificate, or 0 */
	int alert;	   /* why the broker rejected us, or 0 */
	char names[200];   /* the hosts that its certificate is for */
};

/* The name that the broker's certificate must hold. */
const char *tls_name(const struct link *link);
/* Call tls_free() even after a failure. */
bool tls_prepare(struct tls *tls, const struct link *link, const struct tls_files *files,
		 struct error *err);
/* Whether either side rejected the other's certificate or terms. */
bool tls_rejected(const struct tls *tls);
/* Words for a failed handshake. */
void tls_explain(const struct tls *tls, struct error *err);
/* Only after the mosquitto handle that used it is destroyed. */
void tls_free(struct tls *tls);
