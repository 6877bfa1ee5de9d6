#include "backend/util/address.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

struct dotted {
	char text[INET_ADDRSTRLEN];
};

static struct dotted dotted(uint32_t address)
{
	struct dotted result;

	inet_ntop(AF_INET, &(struct in_addr){ htonl(address) }, result.text, sizeof result.text);
	return result;
}

bool address_decimal(const char *text, uint32_t *address)
{
	*address = 0;
	for (int i = 0; i < 4; i++) {
		size_t digits = strspn(text, "0123456789");
		unsigned long part = strtoul(text, NULL, 10);

		if (!digits || part > 255 || text[digits] != (i < 3 ? '.' : '\0'))
			return false;
		*address = *address << 8 | part;
		text += digits + 1;
	}
	return true;
}

bool address_check(const char *host, struct error *err)
{
	struct in_addr parsed = { 0 };
	uint32_t decimal;
	bool is_decimal = address_decimal(host, &decimal);
	bool is_numeric = inet_aton(host, &parsed);
	uint32_t system = ntohl(parsed.s_addr);

	if (is_decimal && !is_numeric)
		return fail(
			err, ERR_USAGE,
			_("%s has a leading zero, which marks octal; write %s if that is meant"),
			host, dotted(decimal).text);
	if (is_decimal && decimal != system)
		return fail(
			err, ERR_USAGE,
			_("%s may mean %s or, with its leading zero read as octal, %s; write the one that is meant"),
			host, dotted(decimal).text, dotted(system).text);
	if (is_numeric && !is_decimal)
		return fail(
			err, ERR_USAGE,
			_("%s is not four decimal numbers, and would be read as %s; write the address in full"),
			host, dotted(system).text);
	return true;
}

bool address_check_url(const char *url, struct error *err)
{
	const char *start = strstr(url, "://");

	start = start ? start + strlen("://") : url;
	char *authority = xstrndup(start, strcspn(start, "/?#"));
	char *host = strrchr(authority, '@');

	host = host ? host + 1 : authority;
	host[strcspn(host, ":")] = '\0';
	bool good = address_check(host, err);

	free(authority);
	return good;
}

bool address_parse(const char *name, const char *text, uint32_t *address, struct error *err)
{
	if (!address_check(text, err))
		return fail_within(err, "%s", name);
	return address_decimal(text, address) ||
	       fail(err, ERR_RANGE,
		    _("%s: \"%s\" is no IPv4 address; give four numbers of 0..255 with dots"), name,
		    text);
}
