#include "backend/core/read_only.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/core/place.h"
#include "backend/util/text.h"

#define LOOKUP_WAIT (3 * SECOND)
#define LOOKUP_WAIT_OF_A_STOP 50

static bool is_set(const struct options *options)
{
	return options_bool(options, "read_only");
}

/* A removed link is no longer found by its URL. */
static bool is_declared_on(const struct declaration *declared, struct link *link)
{
	return declaration_is_on(declared, link) || declared->named == link;
}

static const struct declaration *declaration_of(struct link *link, const char *id)
{
	LIST_EACH (&link->site->declarations, const struct declaration, declared)
		if (!strcmp(declared->id, id) && is_declared_on(declared, link))
			return declared;
	return NULL;
}

/* For the unit that the id ends in, or if it names none for any. Removed devices count too. */
static bool is_set_on_bus(const struct link *bus, const char *id)
{
	const struct list *lists[] = { &bus->site->devices, &bus->site->removed_devices };
	const char *unit = strchr(id, '?');

	for (size_t i = 0; i < COUNT(lists); i++)
		LIST_EACH (lists[i], const struct device, device)
			if (device->link == bus && is_set(&device->options) &&
			    (!unit || text_ends(device->id, unit)))
				return true;
	return false;
}

/* What the link's own options and declarations say. A broker's covers what its `only` admits. */
static bool is_set_on(struct link *link, const char *id)
{
	const struct device *known = device_find(link, id);

	if (link_is_bus(link))
		return is_set_on_bus(link, id);
	if (known)
		return is_set(&known->options);
	if (!link_is_broker(link) || !strcmp(id, link->device->id))
		return is_set(&link->device->options);
	const struct declaration *declared = declaration_of(link, id);

	if (declared && options_given(&declared->options, "read_only"))
		return is_set(&declared->options);
	return is_set(&link->options) && link_admits(link, id);
}

static bool is_set_for_any(struct link *link)
{
	LIST_EACH (&link->site->declarations, const struct declaration, declared)
		if (declared->broker && is_set(&declared->options) &&
		    is_declared_on(declared, link))
			return true;
	return is_set_on(link, link->device->id);
}

/* The other links, removed ones too, that have something read-only and may lead to its place. */
static struct list suspects_of(struct link *link)
{
	const struct list *lists[] = { &link->site->links, &link->site->removed_links };
	struct list suspects = { 0 };

	for (size_t i = 0; i < COUNT(lists); i++)
		LIST_EACH (lists[i], struct link, other)
			if (other != link && places_may_meet(link, other) && is_set_for_any(other))
				list_add(&suspects, other);
	return suspects;
}

static enum likeness likeness(const struct link *link, const struct link *other)
{
	enum likeness found = places_compare(link, other);

	return found != PLACES_SAME && list_has(&link->site->guard.waived, link) ? PLACES_DIFFER
										 : found;
}

/* A broker that is read-only for some devices only does not rule out every raw message. */
static bool protects(struct link *other, const struct link *link, const char *id)
{
	if (link_is_broker(other) && !strcmp(id, link->device->id))
		return is_set(&other->options) && !options_given(&other->options, "only");
	return is_set_on(other, id);
}

static const struct link *protector(struct link *link, const char *id, enum likeness wanted)
{
	struct list suspects = suspects_of(link);
	const struct link *found = NULL;

	LIST_EACH (&suspects, struct link, other)
		if (!found && likeness(link, other) == wanted && protects(other, link, id))
			found = other;
	list_free(&suspects, NULL);
	return found;
}

const char *read_only_reason(struct link *link, const char *id)
{
	char **reason = &link->site->guard.reason;

	if (is_set_on(link, id))
		return _("the device has read_only set");
	const struct link *same = protector(link, id, PLACES_SAME);
	const struct link *alike = same ? NULL : protector(link, id, PLACES_ALIKE);

	if (!same && !alike)
		return NULL;
	free(*reason);
	*reason =
		same ? xformat(_("this equipment has read_only set, on the link %s"),
			       link_label(same))
		     : xformat(_("read_only is set on the link %s, to the same host. If this is other equipment, give it read_only = off in the site file"),
			       link_label(alike));
	return *reason;
}

const struct link *read_only_doubt(const struct device *device)
{
	return protector(device->link, device->id, PLACES_UNKNOWN);
}

bool read_only_allows(struct request *request, const char *id)
{
	struct link *link = request->device->link;
	const char *reason = read_only_reason(link, id);
	const struct declaration *declared = reason ? declaration_of(link, id) : NULL;

	if (reason)
		request_end(request, OUTCOME_BLOCKED, "%s: %s", declared ? declared->name : id,
			    reason);
	return !reason;
}

void read_only_twins(struct link *link, struct list *twins)
{
	struct list suspects = suspects_of(link);

	LIST_EACH (&suspects, struct link, other)
		if (likeness(link, other) >= PLACES_ALIKE)
			list_add(twins, other);
	list_free(&suspects, NULL);
}

void read_only_named(struct link *link, const char *prefix, struct list *ids)
{
	struct list twins = { 0 };

	LIST_EACH (&link->site->declarations, struct declaration, declared)
		if (text_starts(declared->id, prefix) && read_only_reason(link, declared->id))
			list_add(ids, declared->id);
	read_only_twins(link, &twins);
	LIST_EACH (&twins, struct link, twin)
		LIST_EACH (link_patterns(twin), char, pattern)
			if (text_starts(pattern, prefix) && !strpbrk(pattern, "*?[") &&
			    is_set_on(twin, pattern))
				list_add(ids, pattern);
	list_free(&twins, NULL);
}

void read_only_waive(struct link *link)
{
	list_add(&link->site->guard.waived, link);
}

/* The link and its suspects, leaving out those that no lookup could make more alike. */
static struct list to_locate(struct link *link)
{
	struct list suspects = suspects_of(link);
	struct list links = { 0 };

	LIST_EACH (&suspects, struct link, other)
		if (!link->site->replaying && strcmp(other->host, link->host))
			list_add(&links, other);
	if (links.count)
		list_add(&links, link);
	list_free(&suspects, NULL);
	return links;
}

void read_only_locate(struct request *request)
{
	struct list links = to_locate(request->device->link);
	int64_t began = loop_now(request->site->loop);

	request->asking = true;
	places_await(&links, request->risk == RISK_STOP ? LOOKUP_WAIT_OF_A_STOP : LOOKUP_WAIT);
	request->asking = false;
	request_extend(request, loop_now(request->site->loop) - began);
	list_free(&links, NULL);
}

/* What the site sends by itself has no task to wait in, so lookups begin as a link connects. */
static void link_changed(void *context UNUSED, const struct notice *notice)
{
	if (notice->link->state != LINK_CONNECTING)
		return;
	struct list links = to_locate(notice->link);

	LIST_EACH (&links, struct link, link)
		place_refresh(link);
	list_free(&links, NULL);
}

void read_only_start(struct site *site)
{
	site_listen(site, NOTICE_LINK, link_changed, NULL);
}

void read_only_stop(struct site *site)
{
	place_free_all(site);
	list_free(&site->guard.waived, NULL);
	free(site->guard.reason);
}
