#include "backend/site/select.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/site/url.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

bool site_is_pattern(const char *word)
{
	return strpbrk(word, "*?[") && !strstr(word, "://");
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

static struct device *find_by_name(struct site *site, const char *name)
{
	bool any_bus = false;

	LIST_EACH (&site->links, struct link, link) {
		if (same_text(link->name, name))
			return link->device;
		any_bus |= link_is_bus(link);
	}
	if (any_bus)
		LIST_EACH (&site->devices, struct device, device)
			if (link_is_bus(device->link) && same_text(device->name, name))
				return device;
	return NULL;
}

/* With `any_unit`, the URL of a bus means the bus itself. */
static struct device *find(struct site *site, const char *word, bool any_unit)
{
	if (!strstr(word, "://"))
		return find_by_name(site, word);
	struct link *draft = link_draft(site, word, NULL, NULL);
	struct link *link = draft ? site_link_at(site, draft) : NULL;
	struct device *device = !link				 ? NULL
				: link_is_bus(link) && !any_unit ? bus_find(site, draft)
								 : link->device;

	if (draft)
		link_free(draft);
	return device;
}

struct device *site_find_device(struct site *site, const char *word)
{
	return find(site, word, false);
}

struct link *site_find_link(struct site *site, const char *word)
{
	struct device *device = find(site, word, true);

	return device ? device->link : NULL;
}

static struct declaration *declared_as(const struct site *site, const char *name)
{
	LIST_EACH (&site->declarations, struct declaration, declared)
		if (!strcmp(declared->name, name))
			return declared;
	return NULL;
}

bool site_check_name(struct site *site, const char *name, struct error *err)
{
	if (!*name || *name == '-' || strpbrk(name, "*?[]=") || strstr(name, "://") ||
	    text_has_control(name) || strlen(name) > LIMIT_NAME)
		return fail(
			err, ERR_USAGE,
			_("\"%s\" cannot be a name: a name has 1 to %d bytes, none of * ? [ ] =, and no leading -"),
			name, LIMIT_NAME);
	if (site_find_link(site, name) || declared_as(site, name))
		return fail(err, ERR_USAGE, _("the name \"%s\" is already in use"), name);
	return true;
}

bool site_knows(struct site *site, const char *word)
{
	char *head = xstrndup(word, strcspn(word, "@"));
	bool known = site_find_link(site, word) || declared_as(site, word) ||
		     declared_as(site, head) || site_is_pattern(word) || kind_of_id(head) ||
		     text_starts(word + strcspn(word, ":="), "://");

	free(head);
	return known;
}

bool site_lacks_name(struct site *site, const char *word)
{
	return !strpbrk(word, ":@") && !site_is_pattern(word) && site_check_name(site, word, NULL);
}

/* Returns the id for the caller to free. *broker is what follows its @, or NULL. */
static char *split_id(struct site *site, const char *word, const char **broker)
{
	const char *sign = strchr(word, '@');
	const struct kind *kind = kind_of_id(word);

	/* An id may itself hold an @, and so may a broker's URL. A whole topic often does. */
	if (kind && kind->on_demand)
		sign = NULL;
	for (const char *at = strchr(word, '@'); at; at = strchr(at + 1, '@')) {
		if (site_find_link(site, at + 1)) {
			sign = at;
			break;
		}
	}
	*broker = sign ? sign + 1 : NULL;
	return sign ? xstrndup(word, sign - word) : xstrdup(word);
}

bool word_fits(const char *pattern, const char *text)
{
	return text &&
	       (!strcmp(pattern, text) || (site_is_pattern(pattern) && !fnmatch(pattern, text, 0)));
}

bool device_matches(const struct device *device, const char *word)
{
	const char *broker;

	if (word_fits(word, device->name) || word_fits(word, device->id))
		return true;
	if (!strchr(word, '@') && !strstr(word, "://"))
		return false;
	if (!link_is_broker(device->link))
		return site_find_device(device->site, word) == device;
	char *id = split_id(device->site, word, &broker);
	bool match = broker && word_fits(id, device->id) &&
		     site_find_link(device->site, broker) == device->link;

	free(id);
	return match;
}

static bool rule_is_for(const struct alarm_rule *rule, struct device *device)
{
	if (rule->device && !device_matches(device, rule->device))
		return false;
	LIST_EACH (&device->points, const struct point, point)
		if (word_fits(rule->point, point->name))
			return true;
	return rule->device && !site_is_pattern(rule->device);
}

bool device_is_kept(struct device *device)
{
	if (!device->kind->on_demand || device->name || device->pinned || device->listed)
		return true;
	LIST_EACH (&device->site->rules, const struct alarm_rule, rule)
		if (rule_is_for(rule, device))
			return true;
	return false;
}

static bool bad_id(struct site *site, const char *word, struct error *err)
{
	struct nearest nearest = { .typed = word };
	char *prefix = xstrndup(word, strcspn(word, ":"));
	const struct kind *kind = strchr(word, ':') ? kind_find(prefix) : NULL;

	free(prefix);
	if (kind && kind->id_form)
		return fail(err, ERR_USAGE, _("\"%s\" is not a valid id; write %s"), word,
			    kind->id_form);
	LIST_EACH (&site->devices, struct device, device)
		nearest_offer(&nearest, device_label(device));
	LIST_EACH (&site->declarations, struct declaration, declared)
		nearest_offer(&nearest, declared->name);
	REGISTRY_EACH (drivers, struct driver, driver) {
		for (const struct kind *const *each = (*driver)->kinds; *each && strchr(word, ':');
		     each++) {
			char *mended = xformat("%s%s", (*each)->name, strchr(word, ':'));

			if (kind_of_id(mended))
				nearest_offer(&nearest, mended);
			free(mended);
		}
	}
	nearest_error(
		&nearest, err,
		_("\"%s\" is no known device's name, no URL, and no id such as pump:PRODUCT/DEVICE"),
		word);
	return false;
}

static bool find_brokers(struct site *site, const char *id, const char *chosen,
			 struct list *brokers, struct error *err)
{
	struct link *wanted = chosen ? site_find_link(site, chosen) : NULL;
	struct nearest nearest = { .typed = chosen ? chosen : "" };
	size_t seen = 0;

	LIST_EACH (&site->links, struct link, link) {
		if (!link_is_broker(link))
			continue;
		nearest_offer(&nearest, link_label(link));
		if (chosen && link != wanted)
			continue;
		seen++;
		if (device_find(link, id) || link_admits(link, id))
			list_add(brokers, link);
	}
	if (brokers->count)
		return true;
	if (seen)
		return fail(err, ERR_USAGE, _("%s is outside the broker's only= patterns"), id);
	if (!chosen)
		return fail(err, ERR_USAGE,
			    _("%s needs a broker; give one with -c mqtt://HOST or a site file"),
			    id);
	nearest_error(&nearest, err, _("no broker is called \"%s\""), chosen);
	return false;
}

static void keep_where_heard(struct list *brokers, const char *id)
{
	size_t kept = 0;

	LIST_EACH (brokers, struct link, link) {
		const struct device *device = device_find(link, id);

		if (device && device->heard)
			brokers->items[kept++] = link;
	}
	brokers->count = kept ? kept : brokers->count;
}

static bool select_id(struct site *site, const char *id, const char *broker, unsigned flags,
		      struct list *devices, struct error *err)
{
	struct list brokers = { 0 };
	bool good = kind_of_id(id) ? find_brokers(site, id, broker, &brokers, err)
				   : bad_id(site, id, err);

	keep_where_heard(&brokers, id);
	if (brokers.count > 1 && flags & SELECT_WRITE)
		good = fail(
			err, ERR_USAGE,
			_("%s is ambiguous, since several brokers could serve it; write %s@%s or another broker's name"),
			id, id, link_label(brokers.items[0]));
	for (size_t i = 0; good && i < brokers.count; i++) {
		struct device *device = device_open(brokers.items[i], "%s", id);

		if (device)
			list_add(devices, device);
		else
			good = fail(err, ERR_USAGE, _("the site has more than %d devices"),
				    LIMIT_DEVICES);
	}
	list_free(&brokers, NULL);
	return good;
}

/* A name that stands on several brokers makes a pattern as ambiguous as the name itself. */
static bool select_pattern(struct site *site, const char *pattern, unsigned flags,
			   struct list *devices, struct error *err)
{
	LIST_EACH (&site->declarations, struct declaration, declared) {
		struct list found = { 0 };
		bool good =
			declared->broker ||
			!(word_fits(pattern, declared->name) || word_fits(pattern, declared->id)) ||
			select_id(site, declared->id, NULL, flags, &found, err);

		list_free(&found, NULL);
		if (!good && flags & SELECT_WRITE)
			return false;
	}
	LIST_EACH (&site->devices, struct device, device)
		if ((device->name || !(flags & SELECT_NAMED)) && device_matches(device, pattern))
			list_add(devices, device);
	return true;
}

bool site_select(struct site *site, const char *word, unsigned flags, struct list *devices,
		 struct error *err)
{
	const struct declaration *declared = declared_as(site, word);
	struct device *device = site_find_device(site, word);
	size_t scheme = strcspn(word, ":@");
	const char *broker;

	if (declared)
		return select_id(site, declared->id, declared->broker, flags, devices, err);
	if (!device && text_starts(word + scheme, "://") &&
	    !(device = device_add(site, NULL, word, err)))
		return false;
	if (device) {
		list_add(devices, device);
		return true;
	}
	if (site_is_pattern(word))
		return select_pattern(site, word, flags, devices, err);
	char *id = split_id(site, word, &broker);

	declared = declared_as(site, id);
	bool good = select_id(site, declared ? declared->id : id, broker, flags, devices, err);

	free(id);
	return good;
}

static const char *name_of(const struct site *site, const char *id, const char *broker)
{
	LIST_EACH (&site->declarations, struct declaration, other)
		if (!strcmp(other->id, id) &&
		    (!other->broker || !broker || !strcmp(other->broker, broker)))
			return other->name;
	return NULL;
}

struct declaration *site_declare(struct site *site, const char *name, const char *id,
				 struct error *err)
{
	struct declaration declared = { 0 };
	struct list brokers = { 0 };
	const char *broker;

	declared.id = split_id(site, id, &broker);
	const char *other = name_of(site, declared.id, broker);
	bool good =
		site_check_name(site, name, err) &&
		(kind_of_id(declared.id) || bad_id(site, declared.id, err)) &&
		(!other || fail(err, ERR_USAGE, _("%s already has the name \"%s\""), id, other)) &&
		(!broker || find_brokers(site, declared.id, broker, &brokers, err));

	list_free(&brokers, NULL);
	if (!good) {
		free(declared.id);
		return NULL;
	}
	declared.name = xstrdup(name);
	xreplace(&declared.broker, broker);
	declared.named = broker ? site_find_link(site, broker) : NULL;
	struct declaration *kept = xmemdup(&declared, sizeof declared);

	list_add(&site->declarations, kept);
	return kept;
}

static bool is_on_demand(const char *word)
{
	const struct kind *kind = word && !site_is_pattern(word) ? kind_of_id(word) : NULL;

	return kind && kind->on_demand;
}

/* No frame makes a device that is on demand, so a rule or a name opens it on every broker. */
void site_settle(struct site *site)
{
	LIST_EACH (&site->rules, const struct alarm_rule, rule) {
		struct list found = { 0 };

		if (is_on_demand(rule->device))
			site_select(site, rule->device, 0, &found, NULL);
		list_free(&found, NULL);
	}
	LIST_EACH (&site->declarations, struct declaration, declared) {
		struct list found = { 0 };

		select_id(site, declared->id, declared->broker,
			  is_on_demand(declared->id) ? 0 : SELECT_WRITE, &found, NULL);
		LIST_EACH (&found, struct device, device) {
			if (!device->name) {
				device->name = xstrdup(declared->name);
				device_pin(device);
			}
		}
		list_free(&found, NULL);
	}
}

/* Whoever mistyped a password gives the same URL again, with the right one. */
static void take_password(struct link *link, const char *url)
{
	struct link *probe = xcalloc(1, sizeof *probe);

	if (url_parse(probe, url, NULL, NULL) && probe->password)
		xreplace(&link->password, probe->password);
	link_free(probe);
}

struct link *site_connect(struct site *site, const char *word, struct error *err)
{
	size_t length = strcspn(word, "=:");
	char *name = word[length] == '=' ? xstrndup(word, length) : NULL;
	const char *url = name ? word + length + 1 : word;
	struct device *known = strstr(url, "://") ? site_find_device(site, url) : NULL;
	struct link *link = known ? known->link : NULL;
	bool new_name = name && !(known && same_text(name, known->name));

	/* With other options, such as another only=, the same address is a link of its own. */
	if (!link || strchr(url, '?') || new_name)
		link = link_add(site, new_name || !link || !link_is_bus(link) ? name : NULL, url,
				err);
	else if (link->state != LINK_UP)
		take_password(link, url);
	if (link)
		site_settle(site);
	free(name);
	return link;
}
