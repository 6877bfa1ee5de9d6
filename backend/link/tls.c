#include "backend/link/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

const char *tls_name(const struct link *link)
{
	const char *name = options_given(&link->options, "tls_name");

	return name ? name : link->host;
}

static void context_freed(void *parent UNUSED, void *owner, CRYPTO_EX_DATA *data UNUSED,
			  int index UNUSED, long number UNUSED, void *pointer UNUSED)
{
	if (owner)
		((struct tls *)owner)->context = NULL;
}

static int owner_slot(void)
{
	static int slot = -1;

	if (slot < 0)
		slot = SSL_CTX_get_ex_new_index(0, NULL, NULL, NULL, context_freed);
	return slot;
}

static struct tls *owner_of(const SSL *ssl)
{
	return SSL_CTX_get_ex_data(SSL_get_SSL_CTX(ssl), owner_slot());
}

static void add_name(struct buffer *out, const ASN1_STRING *name, bool is_address)
{
	const unsigned char *bytes = ASN1_STRING_get0_data(name);
	int length = ASN1_STRING_length(name);

	if (out->length)
		buffer_add_text(out, ", ");
	if (!is_address)
		text_escape(out, bytes, length);
	else if (length == 4)
		buffer_printf(out, "%d.%d.%d.%d", bytes[0], bytes[1], bytes[2], bytes[3]);
	else
		for (int i = 0; i + 1 < length; i += 2)
			buffer_printf(out, i ? ":%x" : "%x", bytes[i] << 8 | bytes[i + 1]);
}

static void note_names(struct tls *tls, const X509 *certificate)
{
	GENERAL_NAMES *names = X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
	const X509_NAME *subject = X509_get_subject_name(certificate);
	int common = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
	struct buffer text = { 0 };

	for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
		const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);

		if (name->type == GEN_DNS || name->type == GEN_IPADD)
			add_name(&text, name->d.ia5, name->type == GEN_IPADD);
	}
	if (!text.length && common >= 0)
		add_name(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, common)),
			 false);
	text_copy(tls->names, sizeof tls->names, buffer_text(&text));
	buffer_free(&text);
	GENERAL_NAMES_free(names);
}

static int verified(int good, X509_STORE_CTX *store)
{
	const SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
	struct tls *tls = owner_of(ssl);

	if (good)
		return good;
	tls->verify_error = X509_STORE_CTX_get_error(store);
	note_names(tls, X509_STORE_CTX_get0_cert(store));
	/* Private brokers often have their address as the common name, and no other name. */
	if (tls->verify_error == X509_V_ERR_IP_ADDRESS_MISMATCH &&
	    !strcmp(tls->names, tls_name(tls->link))) {
		tls->verify_error = 0;
		X509_STORE_CTX_set_error(store, X509_V_OK);
		return 1;
	}
	return 0;
}

static void progressed(const SSL *ssl, int where, int value)
{
	int error = errno;
	struct tls *tls = owner_of(ssl);

	/* The only moment between the library's naming of the server and the first message. */
	if (where & SSL_CB_HANDSHAKE_START)
		SSL_set_tlsext_host_name((SSL *)ssl,
					 tls->numeric_host ? NULL : (char *)tls_name(tls->link));
	if (where & SSL_CB_HANDSHAKE_DONE)
		tls->shaken = true;
	if ((where & SSL_CB_READ_ALERT) == SSL_CB_READ_ALERT && value >> 8 == SSL3_AL_FATAL)
		tls->alert = value & 0xff;
	if ((where & SSL_CB_EXIT) && value <= 0) {
		if (!tls->library_error)
			tls->library_error = ERR_GET_REASON(ERR_peek_error());
		if (!tls->system_error && error != EAGAIN && error != EINPROGRESS &&
		    SSL_want_write(ssl))
			tls->system_error = error;
	}
	errno = error;
}

static bool use_identity(SSL_CTX *context, const char *path, const struct tls_files *files,
			 struct error *err)
{
	bool good = SSL_CTX_use_certificate(context, files->certificate) == 1 &&
		    SSL_CTX_use_PrivateKey(context, files->own.key) == 1;

	for (int i = 0; good && i < sk_X509_num(files->own.certificates); i++) {
		X509 *signer = sk_X509_value(files->own.certificates, i);

		good = !X509_cmp(signer, files->certificate) ||
		       SSL_CTX_add1_chain_cert(context, signer) == 1;
	}
	if (good)
		return true;
	const char *reason = ERR_reason_error_string(ERR_peek_last_error());

	return fail(
		err, ERR_FILE,
		_("OpenSSL will not use the certificate in %s (%s). Have a stronger one issued."),
		path, reason ? reason : "?");
}

bool tls_prepare(struct tls *tls, const struct link *link, const struct tls_files *files,
		 struct error *err)
{
	const struct options *options = &link->options;
	SSL_CTX *context = SSL_CTX_new(TLS_client_method());

	if (!context || !SSL_CTX_set_ex_data(context, owner_slot(), tls)) {
		SSL_CTX_free(context);
		return fail(err, ERR_LINK, _("OpenSSL cannot start. Check its configuration."));
	}
	X509_VERIFY_PARAM *checks = SSL_CTX_get0_param(context);

	*tls = (struct tls){ .context = context, .link = link };
	tls->numeric_host = X509_VERIFY_PARAM_set1_ip_asc(checks, tls_name(link)) == 1;
	if (!tls->numeric_host && X509_VERIFY_PARAM_set1_host(checks, tls_name(link), 0) != 1)
		return fail(err, ERR_LINK, _("OpenSSL cannot start. Check its configuration."));
	SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER, verified);
	SSL_CTX_set_info_callback(context, progressed);
	SSL_CTX_set1_cert_store(context, files->trusted);
	/* Whatever the user names is trusted, be it an intermediate CA or the broker's own. */
	if (options_text(options, "cafile"))
		X509_VERIFY_PARAM_set_flags(checks, X509_V_FLAG_PARTIAL_CHAIN);
	bool loaded = !files->certificate ||
		      use_identity(context, options_text(options, "cert"), files, err);

	ERR_clear_error();
	return loaded;
}

bool tls_rejected(const struct tls *tls)
{
	return tls->verify_error || tls->alert;
}

static void explain_certificate(const struct tls *tls, struct error *err)
{
	const char *cause = X509_verify_cert_error_string(tls->verify_error);
	const char *host = tls_name(tls->link);

	switch (tls->verify_error) {
	case X509_V_ERR_HOSTNAME_MISMATCH:
	case X509_V_ERR_IP_ADDRESS_MISMATCH:
		error_set(err, ERR_LINK,
			  _("The broker's certificate is for %s, not for %s. If that is the broker "
			    "you mean, set tls_name to a name in the certificate."),
			  tls->names, host);
		break;
	case X509_V_ERR_CERT_HAS_EXPIRED:
	case X509_V_ERR_CERT_NOT_YET_VALID:
		error_set(err, ERR_LINK,
			  _("The certificate of %s is not valid today (%s). Check this machine's "
			    "clock, or renew the certificate."),
			  host, cause);
		break;
	default:
		error_set(err, ERR_LINK,
			  _("The certificate of %s is not trusted (%s). Set cafile to the "
			    "certificate of the CA that signed it."),
			  host, cause);
	}
}

static bool alert_is_about_us(int alert)
{
	return alert == SSL_AD_CERTIFICATE_REQUIRED || alert == SSL_AD_UNKNOWN_CA ||
	       alert == SSL_AD_HANDSHAKE_FAILURE ||
	       (alert >= SSL_AD_BAD_CERTIFICATE && alert <= SSL_AD_CERTIFICATE_UNKNOWN);
}

void tls_explain(const struct tls *tls, struct error *err)
{
	const struct link *link = tls->link;
	const char *cert = options_text(&link->options, "cert");
	/* If our first write fails, the alert that came before the hang-up is never read. */
	bool about_us = tls->alert ? alert_is_about_us(tls->alert) : tls->shaken;

	if (tls->verify_error)
		explain_certificate(tls, err);
	else if (about_us && cert)
		error_set(err, ERR_LINK,
			  _("The broker rejected the client certificate %s (%s). Use one from a CA "
			    "that the broker trusts."),
			  cert,
			  tls->alert ? SSL_alert_desc_string_long(tls->alert)
				     : strerror(ECONNRESET));
	else if (about_us)
		error_set(err, ERR_LINK,
			  _("The broker seems to want a client certificate. Set cert and key."));
	else if (tls->alert || tls->library_error == SSL_R_UNSUPPORTED_PROTOCOL)
		error_set(err, ERR_LINK,
			  _("%s does not accept our TLS settings. It must offer TLS 1.2 or later."),
			  link->host);
	else
		error_set(err, ERR_LINK,
			  _("Port %d of %s did not complete a TLS handshake. If it is a plain MQTT "
			    "port, use mqtt://."),
			  link->port, link->host);
}

/* libmosquitto keeps its reference to the context when connect() fails at once. */
void tls_free(struct tls *tls)
{
	while (tls->context)
		SSL_CTX_free(tls->context);
	ERR_clear_error();
}
