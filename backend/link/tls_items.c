/* Finds certificates and keys in bytes, whatever the file is called and however it was pasted. */
#include <ctype.h>
#include <openssl/pem.h>
#include <openssl/pkcs12.h>
#include <stdlib.h>
#include <string.h>

#include "backend/link/tls_files.h"

#if OPENSSL_VERSION_MAJOR >= 3
#include <openssl/provider.h>
#endif

#define DASHES "-----"

/* Takes it, and NULL too. */
static void add_certificate(struct tls_items *items, X509 *certificate)
{
	if (!items->certificates)
		items->certificates = sk_X509_new_null();
	if (certificate && !sk_X509_push(items->certificates, certificate))
		X509_free(certificate);
}

static void copy_certificates(struct tls_items *items, const STACK_OF(X509) * certificates)
{
	for (int i = 0; i < sk_X509_num(certificates); i++)
		add_certificate(items, X509_dup(sk_X509_value(certificates, i)));
}

static void add_key(struct tls_items *items, EVP_PKEY *key)
{
	if (items->key)
		EVP_PKEY_free(key);
	else
		items->key = key;
}

/* Windows and older tools encrypt with RC2 or DES, which OpenSSL 3 leaves out unless asked. */
static void load_old_ciphers(void)
{
#if OPENSSL_VERSION_MAJOR >= 3
	if (!OSSL_PROVIDER_available(NULL, "legacy"))
		OSSL_PROVIDER_try_load(NULL, "legacy", 1);
#endif
}

/* Each of the take_ functions says whether the DER is of its kind. */
static bool take_certificates(struct tls_items *items, const uint8_t *der, long length)
{
	const uint8_t *end = der + length;
	X509 *certificate;
	bool any = false;

	for (; der < end && (certificate = d2i_X509(NULL, &der, end - der)); any = true)
		add_certificate(items, certificate);
	return any;
}

static bool take_pkcs7(struct tls_items *items, const uint8_t *der, long length)
{
	PKCS7 *bundle = d2i_PKCS7(NULL, &der, length);

	if (!bundle)
		return false;
	if (PKCS7_type_is_signed(bundle) && bundle->d.sign)
		copy_certificates(items, bundle->d.sign->cert);
	PKCS7_free(bundle);
	return true;
}

static bool open_pkcs12(struct tls_items *items, PKCS12 *store, const char *password)
{
	STACK_OF(X509) *others = NULL;
	X509 *certificate = NULL;
	EVP_PKEY *key = NULL;

	if (!PKCS12_parse(store, password, &key, &certificate, &others))
		return false;
	add_key(items, key);
	add_certificate(items, certificate);
	copy_certificates(items, others);
	sk_X509_pop_free(others, X509_free);
	return true;
}

static bool take_pkcs12(struct tls_items *items, const uint8_t *der, long length,
			const char *password)
{
	PKCS12 *store = d2i_PKCS12(NULL, &der, length);

	if (!store)
		return false;
	load_old_ciphers();
	if (!(password && open_pkcs12(items, store, password)) && !open_pkcs12(items, store, ""))
		items->locked = true;
	PKCS12_free(store);
	return true;
}

static bool take_encrypted_key(struct tls_items *items, const uint8_t *der, long length,
			       const char *password)
{
	X509_SIG *sealed = d2i_X509_SIG(NULL, &der, length);

	if (!sealed)
		return false;
	load_old_ciphers();
	PKCS8_PRIV_KEY_INFO *plain = password ? PKCS8_decrypt(sealed, password, -1) : NULL;

	if (plain)
		add_key(items, EVP_PKCS82PKEY(plain));
	else
		items->locked = true;
	PKCS8_PRIV_KEY_INFO_free(plain);
	X509_SIG_free(sealed);
	return true;
}

static void take_der(struct tls_items *items, const uint8_t *der, long length, const char *password)
{
	if (!take_certificates(items, der, length) && !take_pkcs7(items, der, length) &&
	    !take_pkcs12(items, der, length, password) &&
	    !take_encrypted_key(items, der, length, password))
		add_key(items, d2i_AutoPrivateKey(NULL, &der, length));
}

static void take_base64(struct tls_items *items, const char *at, const char *end,
			const char *password)
{
	struct buffer digits = { 0 };

	for (; at < end; at++)
		if (isalnum((uint8_t)*at) || *at == '+' || *at == '/')
			buffer_add_byte(&digits, *at);
	size_t length = digits.length * 3 / 4;

	while (digits.length % 4)
		buffer_add_byte(&digits, 'A');
	uint8_t *der = xcalloc(digits.length + 1, 1);

	if (length && EVP_DecodeBlock(der, (uint8_t *)digits.data, (int)digits.length) > 0)
		take_der(items, der, (long)length, password);
	free(der);
	buffer_free(&digits);
}

/* The older form of encrypted key names its cipher in headers, which only the PEM reader knows. */
static void take_headed_key(struct tls_items *items, const char *block, size_t length,
			    const char *password)
{
	BIO *reader = BIO_new_mem_buf(block, (int)length);
	EVP_PKEY *key = NULL;

	load_old_ciphers();
	/* Given no password, OpenSSL would prompt on the terminal. */
	if (password)
		key = PEM_read_bio_PrivateKey(reader, NULL, NULL, (void *)password);
	items->locked |= !key;
	add_key(items, key);
	BIO_free(reader);
}

/* Undoes UTF-16, a byte order mark, indenting, any kind of line end, and the escapes of JSON. */
static char *plain_text(const struct buffer *bytes)
{
	struct buffer text = { 0 };
	char last = '\n';

	for (size_t i = 0; i < bytes->length; i++) {
		char each = bytes->data[i];

		if (each == '\\' && (bytes->data[i + 1] == 'n' || bytes->data[i + 1] == 'r'))
			each = bytes->data[++i] == 'n' ? '\n' : '\r';
		if (!each || each & 0x80 || (each == '\n' && last == '\r') ||
		    ((each == ' ' || each == '\t') && (last == '\n' || last == '\r'))) {
			last = each == '\n' ? each : last;
			continue;
		}
		buffer_add_byte(&text, each == '\r' ? '\n' : each);
		last = each;
	}
	return buffer_take(&text);
}

/* Returns where the search goes on, or NULL for a block that was cut short. */
static const char *take_block(struct tls_items *items, const char *block, const char *password)
{
	const char *body = strstr(block + strlen(DASHES), DASHES);
	const char *end = body ? strstr(body + strlen(DASHES), DASHES "END") : NULL;
	const char *last = end ? strstr(end + strlen(DASHES), DASHES) : NULL;

	if (!last)
		return NULL;
	last += strlen(DASHES);
	if (memchr(body, ':', end - body))
		take_headed_key(items, block, last - block, password);
	else
		take_base64(items, body, end, password);
	return last;
}

void tls_items_parse(struct tls_items *items, const struct buffer *bytes, const char *password)
{
	char *text = plain_text(bytes);
	const char *at = strstr(text, DASHES "BEGIN");

	if (!at && *buffer_text(bytes) == (V_ASN1_SEQUENCE | V_ASN1_CONSTRUCTED))
		take_der(items, (const uint8_t *)bytes->data, (long)bytes->length, password);
	else if (!at)
		take_base64(items, text, text + strlen(text), password);
	while (at && (at = take_block(items, at, password)))
		at = strstr(at, DASHES "BEGIN");
	free(text);
}

void tls_items_free(struct tls_items *items)
{
	sk_X509_pop_free(items->certificates, X509_free);
	EVP_PKEY_free(items->key);
	*items = (struct tls_items){ 0 };
}
