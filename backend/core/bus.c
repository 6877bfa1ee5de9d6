#include "backend/core/bus.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/limits.h"

bool link_is_bus(const struct link *link)
{
	return link->scheme->kind->bus != NULL;
}

static char *id_on(const struct link *bus, const char *value)
{
	return xformat("%s?%s=%s", bus->url, bus->scheme->kind->bus_option, value);
}

struct device *bus_device(struct link *link, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *value = xvformat(format, args);
	va_end(args);
	char *id = id_on(link, value);
	struct device *device = device_find(link, id);

	free(id);
	free(value);
	return device ? device : link->device;
}

/* The option's value or default in one spelling, so that 03 is 3. The caller frees it. */
static char *plain_value(const struct options *options, const struct option_def *def)
{
	const char *text = options_given(options, def->name);
	struct buffer out = { 0 };
	struct value value;

	text = text ? text : def->fallback;
	if (text && spec_parse(&def->spec, def->name, text, &value, NULL))
		value_format(&out, &value);
	return out.data ? buffer_take(&out) : xstrdup("");
}

static char *unit_of(const struct link *draft)
{
	return plain_value(&draft->options,
			   option_find(draft->driver->options, draft->scheme->kind->bus_option));
}

struct device *bus_find(struct site *site, const struct link *draft)
{
	struct link *bus = site_link_at(site, draft);
	char *unit = unit_of(draft);
	struct device *device = bus ? bus_device(bus, "%s", unit) : NULL;

	free(unit);
	return device && device != bus->device ? device : NULL;
}

static bool agrees(const struct options *a, const struct options *b, const struct option_def *def)
{
	char *first = plain_value(a, def);
	char *second = plain_value(b, def);
	bool same = !strcmp(first, second);

	free(first);
	free(second);
	return same;
}

/* Until a bus is first opened, any of its devices may give an option that the others left out. */
static bool share_options(struct link *bus, const struct link *draft, struct error *err)
{
	LIST_EACH (&draft->options.given, const struct option, option) {
		const char *name = option->def->name;
		bool settled = bus->state != LINK_IDLE || options_given(&bus->options, name);

		if (settled && !agrees(&bus->options, &draft->options, option->def))
			return fail(
				err, ERR_USAGE,
				_("the devices on %s share one link, which has another value of %s"),
				bus->url, name);
	}
	options_copy(&bus->options, &draft->options);
	if (draft->password)
		xreplace(&bus->password, draft->password);
	return true;
}

struct link *bus_open(struct link *draft, struct error *err)
{
	struct link *bus = site_link_at(draft->site, draft);

	if (!bus) {
		link_enter(device_new(draft, draft->scheme->kind->bus, draft->url), NULL);
		return draft;
	}
	bool good = share_options(bus, draft, err);

	link_free(draft);
	return good ? bus : NULL;
}

static void take_own_options(struct device *device, struct link *draft)
{
	struct list *given = &draft->options.given;
	size_t kept = 0;

	LIST_EACH (given, struct option, option) {
		if (option->def->per_device || !strcmp(option->def->name, device->kind->bus_option))
			list_add(&device->options.given, option);
		else
			given->items[kept++] = option;
	}
	given->count = kept;
}

/* A URL may be given again, but cannot change the device that it has already made. */
static bool may_join(const struct device *device, const struct device *known, struct error *err)
{
	if (!known)
		return device->site->devices.count < LIMIT_DEVICES ||
		       fail(err, ERR_USAGE, _("the site has more than %d devices"), LIMIT_DEVICES);
	bool same = !device->name;

	LIST_EACH (&device->options.given, const struct option, option)
		same = same && agrees(&device->options, &known->options, option->def);
	return same ||
	       fail(err, ERR_USAGE,
		    _("%s is in the site already, with another name or other options"), known->id);
}

static void join(struct device *device, struct link *bus, const char *unit)
{
	free(device->id);
	device->id = id_on(bus, unit);
	device->link = bus;
	device->options.parent = &bus->options;
	map_put(&bus->devices, device->id, device);
	list_add(&bus->site->devices, device);
	device_prepare(device);
	device_touch(device);
	polling_consider(device);
}

struct device *bus_adopt(struct link *draft, const char *name, struct error *err)
{
	struct device *device = device_new(draft, draft->scheme->kind, draft->url);
	/* Loading may wait for a file, so the site is looked at only after it. */
	bool good = device_load(device, err);
	struct device *known = bus_find(draft->site, draft);
	char *unit = unit_of(draft);
	struct link *bus = NULL;

	xreplace(&device->name, name);
	take_own_options(device, draft);
	if (good && may_join(device, known, err))
		bus = bus_open(draft, err);
	else
		link_free(draft);
	if (bus && !known)
		join(device, bus, unit);
	else
		device_free(device);
	free(unit);
	return !bus ? NULL : known ? known : device;
}

void device_remove(struct device *device)
{
	struct link *bus = device->link;

	if (device == bus->device || bus->devices.count == 1) {
		link_remove(bus);
		return;
	}
	LIST_EACH (&device->requests, struct request, request)
		request_cancel(request);
	map_remove(&bus->devices, device->id);
	list_remove(&device->site->devices, device);
	device_retire(device);
	device_touch(device);
}
