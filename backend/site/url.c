#include "backend/site/url.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/site/options.h"
#include "backend/site/select.h"
#include "backend/util/address.h"
#include "backend/util/text.h"

static const struct scheme broker_schemes[] = {
	{ "mqtt", "mqtt", 1883, &broker_kind, "mqtt://[USER@]HOST[:1883]" },
	{ "mqtts", "mqtt", 8883, &broker_kind, "mqtts://[USER@]HOST[:8883]" },
};

void scheme_list(struct list *schemes)
{
	for (size_t i = 0; i < COUNT(broker_schemes); i++)
		list_add(schemes, (void *)&broker_schemes[i]);
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct scheme *each = (*driver)->schemes; each && each->name; each++)
			list_add(schemes, (void *)each);
}

static bool find_scheme(struct link *link, const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };
	struct list schemes = { 0 };
	struct buffer names = { 0 };

	scheme_list(&schemes);
	LIST_EACH (&schemes, const struct scheme, scheme) {
		if (!strcasecmp(scheme->name, name))
			link->scheme = scheme;
		nearest_offer(&nearest, scheme->name);
		buffer_join(&names, ", ", scheme->name);
	}
	if (link->scheme)
		link->driver = driver_of(link->scheme->kind);
	else
		nearest_error(&nearest, err, _("unknown scheme \"%s\" (the schemes are %s)"), name,
			      buffer_text(&names));
	list_free(&schemes, NULL);
	buffer_free(&names);
	return link->scheme != NULL;
}

/* In place. A % that starts no valid escape stands for itself. */
static char *unescape(char *text)
{
	char *to = text;

	for (const char *from = text; *from; from++) {
		if (*from == '%' && isxdigit((uint8_t)from[1]) && isxdigit((uint8_t)from[2]) &&
		    !text_starts(from, "%00")) {
			*to++ = (char)strtol((char[]){ from[1], from[2], 0 }, NULL, 16);
			from += 2;
		} else {
			*to++ = *from;
		}
	}
	*to = '\0';
	return text;
}

/* Ends the text at the separator, and returns what follows it, or NULL. */
static char *cut(char *separator)
{
	if (!separator)
		return NULL;
	*separator = '\0';
	return separator + 1;
}

static bool parse_query(struct link *link, char *query, const char *beside, struct error *err)
{
	for (char *pair; (pair = strsep(&query, "&"));) {
		char *value = cut(strchr(pair, '='));

		if (*pair && !options_set_for(&link->options, link->driver, unescape(pair),
					      value ? unescape(value) : "on", beside, err))
			return false;
	}
	return true;
}

static bool parse_host(struct link *link, char *host, struct error *err)
{
	const char *example = link->scheme->example;
	char *path = cut(strchr(host, '/'));
	char *bracket = *host == '[' ? cut(strchr(++host, ']')) : NULL;
	char *port = cut(strchr(bracket ? bracket : host, ':'));
	long number = link->scheme->port;

	if (path && *path)
		return fail(err, ERR_USAGE, _("this URL takes no path; write %s"), example);
	if (!*host || (bracket && *bracket) || strpbrk(host, " []@#\"<>") || text_has_control(host))
		return fail(err, ERR_USAGE, _("the URL has no valid host; write %s"), example);
	if (!port && !number)
		return fail(err, ERR_USAGE, _("the URL needs a port; write %s"), example);
	/* The text is not quoted: a password whose @ went missing would stand there. */
	if (port && (!text_to_integer(port, &number) || number < 1 || number > 65535))
		return fail(err, ERR_USAGE, _("the port must be a number 1..65535; write %s"),
			    example);
	/* A replay connects to nothing, so its capture opens whatever it was recorded from. */
	if (!(link->site && link->site->replaying) && !address_check(host, err))
		return false;
	link->host = xstrdup(host);
	link->port = (int)number;
	return true;
}

static bool parse_address(struct link *link, char *address, struct error *err)
{
	if (!strcmp(link->scheme->transport, "serial")) {
		link->url = xformat("%s://%s", link->scheme->name, address);
		link->host = xstrdup(unescape(address));
		if (*address != '/')
			return fail(err, ERR_USAGE,
				    _("a serial port needs its whole path; write %s"),
				    link->scheme->example);
		return true;
	}
	char *host = cut(strrchr(address, '@'));
	char *password = host ? cut(strchr(address, ':')) : NULL;
	const char *user = host ? address : "";

	host = host ? host : address;
	link->url = xformat("%s://%s%s%.*s", link->scheme->name, user, *user ? "@" : "",
			    (int)strcspn(host, "/"), host);
	link->user = *user ? xstrdup(unescape(address)) : NULL;
	link->password = password ? xstrdup(unescape(password)) : NULL;
	return parse_host(link, host, err);
}

bool url_parse(struct link *link, const char *url, const char *beside, struct error *err)
{
	char *copy = text_trim(xstrdup(url));
	char *address = strstr(copy, "://");
	bool good = address && !text_has_control(copy);

	if (good) {
		address = cut(address) + 2;
		char *query = cut(strchr(address, '?'));

		good = find_scheme(link, copy, err) && parse_address(link, address, err) &&
		       parse_query(link, query, beside, err);
	} else {
		error_set(err, ERR_USAGE,
			  _("that is not a URL; write one such as relay://HOST or mqtt://HOST"));
	}
	free(copy);
	return good;
}

struct link *link_draft(struct site *site, const char *url, const char *beside, struct error *err)
{
	struct link *draft = xcalloc(1, sizeof *draft);

	draft->site = site;
	if (url_parse(draft, url, beside, err))
		return draft;
	link_free(draft);
	return NULL;
}

struct device *site_adopt(struct link *draft, const char *name, struct error *err)
{
	if (!name || site_check_name(draft->site, name, err))
		return link_adopt(draft, name, err);
	link_free(draft);
	return NULL;
}

struct device *device_add(struct site *site, const char *name, const char *url, struct error *err)
{
	struct link *draft = link_draft(site, url, NULL, err);

	return draft ? site_adopt(draft, name, err) : NULL;
}

struct link *link_add(struct site *site, const char *name, const char *url, struct error *err)
{
	struct device *device = device_add(site, name, url, err);

	return device ? device->link : NULL;
}
