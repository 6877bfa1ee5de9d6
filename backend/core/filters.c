#include "backend/core/filters.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/text.h"

const struct list *link_patterns(struct link *link)
{
	if (link->only.count)
		return &link->only;
	const char *given = options_given(&link->options, "only");
	char *copy = xstrdup(given ? given : "");
	char *rest = copy;

	for (char *pattern; (pattern = strsep(&rest, ", "));)
		if (*pattern)
			list_add(&link->only, xstrdup(pattern));
	if (!link->only.count)
		list_add(&link->only, xstrdup("*"));
	free(copy);
	return &link->only;
}

bool filter_covers(const char *wide, const char *narrow)
{
	if (*narrow == '$' && *wide != '$')
		return false;
	for (;;) {
		size_t wide_level = strcspn(wide, "/");
		size_t narrow_level = strcspn(narrow, "/");

		if (*wide == '#' || *narrow == '#')
			return *wide == '#';
		if (*wide != '+' &&
		    (wide_level != narrow_level || memcmp(wide, narrow, wide_level)))
			return false;
		wide += wide_level;
		narrow += narrow_level;
		if (!*wide || !*narrow)
			return *wide == *narrow || !strcmp(wide, "/#");
		wide++;
		narrow++;
	}
}

bool filters_overlap(const char *one, const char *other)
{
	if ((*one == '$') != (*other == '$'))
		return false;
	while (*one != '#' && *other != '#') {
		size_t level = strcspn(one, "/");
		size_t other_level = strcspn(other, "/");

		if (*one != '+' && *other != '+' &&
		    (level != other_level || memcmp(one, other, level)))
			return false;
		one += level;
		other += other_level;
		if (!*one || !*other)
			return *one == *other || !strcmp(*one ? one : other, "/#");
		one++;
		other++;
	}
	return true;
}

static char *find(const struct list *filters, const char *filter)
{
	LIST_EACH (filters, char, other)
		if (!strcmp(other, filter))
			return other;
	return NULL;
}

bool filters_have(const struct list *filters, const char *filter)
{
	return find(filters, filter) != NULL;
}

bool filters_remove(struct list *filters, const char *filter)
{
	char *found = find(filters, filter);
	bool removed = found && list_remove(filters, found);

	free(found);
	return removed;
}

static bool is_covered(const struct list *filters, const char *filter)
{
	LIST_EACH (filters, char, other)
		if (filter_covers(other, filter))
			return true;
	return false;
}

/* Overlapping filters can make a broker deliver a message twice. */
static void add_uncovered(struct list *filters, const char *filter)
{
	size_t kept = 0;

	if (is_covered(filters, filter))
		return;
	LIST_EACH (filters, char, other) {
		if (filter_covers(filter, other))
			free(other);
		else
			filters->items[kept++] = other;
	}
	filters->count = kept;
	list_add(filters, xstrdup(filter));
}

static void add_unrefused(const struct link *link, const struct list *wanted, struct list *filters)
{
	LIST_EACH (wanted, const char, filter)
		if (!filters_have(&link->hearing.refused, filter))
			add_uncovered(filters, filter);
}

static void add_topics(struct link *link, const struct driver *driver, struct list *filters)
{
	if (driver->topics)
		LIST_EACH (link_patterns(link), char, pattern)
			driver->topics(link, pattern, filters);
}

void link_filters(struct link *link, struct list *filters)
{
	struct list wanted = { 0 };

	if (link->main)
		return;
	REGISTRY_EACH (drivers, struct driver, driver)
		add_topics(link, *driver, &wanted);
	add_unrefused(link, &wanted, filters);
	add_unrefused(link, &link->extra_filters, filters);
	list_free(&wanted, free);
}

static bool overlaps_any(const char *filter, const struct list *filters)
{
	LIST_EACH (filters, const char, other)
		if (filters_overlap(filter, other))
			return true;
	return false;
}

/* Adds the widest filters within which nothing is heard. */
static void judge_driver(struct link *link, const struct driver *driver, struct list *unheard)
{
	struct list wanted = { 0 };
	struct list granted = { 0 };
	bool refused = false;

	add_topics(link, driver, &wanted);
	add_unrefused(link, &wanted, &granted);
	LIST_EACH (&wanted, const char, filter) {
		if (is_covered(&granted, filter))
			continue;
		refused = true;
		if (!overlaps_any(filter, &granted))
			add_uncovered(unheard, filter);
	}
	if (refused && granted.count && !driver->overhear)
		list_add(&link->hearing.barred, (void *)driver);
	list_free(&wanted, free);
	list_free(&granted, free);
}

void link_judge_refusals(struct link *link, struct buffer *unheard)
{
	struct list filters = { 0 };

	REGISTRY_EACH (drivers, struct driver, driver)
		judge_driver(link, *driver, &filters);
	LIST_EACH (&filters, const char, filter)
		buffer_join(unheard, ", ", filter);
	list_free(&filters, free);
	if (link->hearing.barred.count)
		finding_raise(link->device, &finding_commands_unheard,
			      _("The broker grants only the topics that devices publish on"));
}

static bool is_valid(const char *filter)
{
	for (const char *at = filter; (at = strpbrk(at, "+#")); at++)
		if ((at != filter && at[-1] != '/') || (at[1] && (*at == '#' || at[1] != '/')))
			return false;
	return *filter && !text_has_control(filter) && utf8_valid(filter, strlen(filter)) &&
	       strlen(filter) <= UINT16_MAX;
}

bool link_subscribe(struct link *link, const char *filter, struct error *err)
{
	struct list present = { 0 };

	if (!link_is_broker(link))
		return fail(err, ERR_USAGE, _("%s is not a broker"), link_label(link));
	if (!is_valid(filter))
		return fail(
			err, ERR_USAGE,
			_("\"%s\" is not a topic filter: + stands for one whole level, and # for all the last ones"),
			filter);
	link_filters(link, &present);
	/* One that is covered is noted too, since the wider one may be taken back. */
	if (!filters_have(&link->extra_filters, filter))
		list_add(&link->extra_filters, xstrdup(filter));
	if (!is_covered(&present, filter)) {
		filters_remove(&link->hearing.refused, filter);
		link_resubscribe(link);
	}
	list_free(&present, free);
	return true;
}

bool link_unsubscribe(struct link *link, const char *filter)
{
	if (!filters_remove(&link->extra_filters, filter))
		return false;
	link_resubscribe(link);
	return true;
}

void link_resubscribe(struct link *link)
{
	if (link_is_broker(link) && link->state == LINK_UP && link->attached)
		link->transport->subscribe(link);
}
