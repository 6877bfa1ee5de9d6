/* The life of a link: making, naming and removing it. connection.c keeps it connected. */
#include "backend/core/link.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/loop/disk.h"
#include "backend/util/encoding.h"
#include "backend/util/text.h"

static const struct transport *transport_find(const char *name)
{
	REGISTRY_EACH (transports, struct transport, transport)
		if (!strcmp((*transport)->name, name))
			return *transport;
	return NULL;
}

void link_enter(struct device *device, const char *name)
{
	struct link *link = device->link;
	struct site *site = link->site;

	link->transport = transport_find(link->scheme->transport);
	link->since = loop_now(site->loop);
	link->device = device;
	xreplace(&link->name, name);
	xreplace(&link->device->name, name);
	list_add(&site->links, link);
	if (!link_is_shared(link)) {
		list_add(&site->devices, link->device);
		device_touch(link->device);
	}
	site_notify(site,
		    &(struct notice){ .type = NOTICE_LINK, .link = link, .device = link->device });
}

struct device *link_adopt(struct link *draft, const char *name, struct error *err)
{
	if (link_is_bus(draft))
		return bus_adopt(draft, name, err);
	struct device *device = device_new(draft, draft->scheme->kind, draft->url);

	if (!device_load(device, err)) {
		device_free(device);
		link_free(draft);
		return NULL;
	}
	link_enter(device, name);
	return device;
}

void link_remove(struct link *link)
{
	struct site *site = link->site;
	size_t first = site->removed_devices.count;
	size_t kept = 0;

	LIST_EACH (&site->requests, struct request, request)
		if (request->device->link == link)
			request_cancel(request);
	link_stop(link);
	LIST_EACH (&site->devices, struct device, device) {
		if (device->link == link)
			device_retire(device);
		else
			site->devices.items[kept++] = device;
	}
	site->devices.count = kept;
	size_t last = site->removed_devices.count;

	if (link_is_shared(link))
		device_retire(link->device);
	list_remove(&site->links, link);
	list_add(&site->removed_links, link);
	for (size_t i = first; i < last; i++)
		device_touch(site->removed_devices.items[i]);
	site_notify(site,
		    &(struct notice){ .type = NOTICE_LINK, .link = link, .device = link->device });
}

void link_free(void *item)
{
	struct link *link = item;

	timer_stop(&link->retry);
	timer_stop(&link->closing);
	link_drop_input(link);
	options_free(&link->options);
	map_free(&link->devices);
	list_free(&link->extra_filters, free);
	list_free(&link->only, free);
	free(link->name);
	free(link->url);
	free(link->host);
	free(link->user);
	free(link->password);
	free(link->key_password);
	free(link->will_topic);
	free(link->will_payload);
	free(link);
}

struct link *link_side_open(struct link *main, const char *will_topic, const char *will_payload)
{
	struct link *side = xcalloc(1, sizeof *side);

	*side = (struct link){ .site = main->site,
			       .scheme = main->scheme,
			       .transport = main->transport,
			       .device = main->device,
			       .port = main->port,
			       .options.parent = &main->options,
			       .main = main };
	xreplace(&side->name, main->name);
	xreplace(&side->url, main->url);
	xreplace(&side->host, main->host);
	xreplace(&side->user, main->user);
	xreplace(&side->password, main->password);
	xreplace(&side->will_topic, will_topic);
	xreplace(&side->will_payload, will_payload);
	link_start(side);
	return side;
}

const char *link_label(const struct link *link)
{
	return link->name ? link->name : link->url;
}

bool link_is_broker(const struct link *link)
{
	return link->scheme->kind == &broker_kind;
}

bool link_is_serial(const struct link *link)
{
	return !strcmp(link->scheme->transport, "serial");
}

bool link_is_shared(const struct link *link)
{
	return link_is_broker(link) || link_is_bus(link);
}

const char *link_state_name(enum link_state state)
{
	static const char *const names[] = { N_("idle"), N_("connecting"), N_("login"), N_("up"),
					     N_("down") };

	return names[state];
}

const char *link_step_name(enum link_step step)
{
	static const char *const names[] = { N_("lookup"), N_("connect"),   N_("tls"),
					     N_("login"),  N_("subscribe"), N_("answer") };

	return names[step];
}

const char *link_user(const struct link *link)
{
	const char *given = options_given(&link->options, "username");

	return given ? given : link->user;
}

static bool read_password(const char *path, char **password, struct error *err)
{
	struct buffer bytes = { 0 };

	*password = disk_read(path, 4096, &bytes, err) ? text_decode(path, &bytes, err) : NULL;
	buffer_free(&bytes);
	if (!*password)
		return fail_within(err, "password_file");
	(*password)[strcspn(*password, "\n")] = '\0';
	return true;
}

bool link_password(const struct link *link, char **password, struct error *err)
{
	const char *plain =
		link->password ? link->password : options_given(&link->options, "password");
	const char *variable = options_given(&link->options, "password_env");
	const char *path = options_given(&link->options, "password_file");

	*password = NULL;
	if (!plain && variable && !(plain = options_variable(variable)))
		return fail(err, ERR_USAGE,
			    _("the variable %s, named by password_env, is not set; export it"),
			    variable);
	if (!plain && path)
		return read_password(path, password, err);
	xreplace(password, plain);
	return true;
}
