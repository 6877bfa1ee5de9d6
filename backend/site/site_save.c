/* Writes the site as a file that site_file.c reads back. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/core/read_only.h"
#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "backend/site/site_file.h"

static void write_options(struct buffer *out, const struct options *options)
{
	LIST_EACH (&options->given, struct option, option)
		if (option->def->spec.type != SPEC_SECRET)
			buffer_printf(out, "%s = %s\n", option->def->name, option->text);
}

static void write_device(struct buffer *out, const struct device *device)
{
	struct link *link = device->link;

	buffer_printf(out, "\n[%s%s%s]\nurl = %s\n", link_is_broker(link) ? "broker" : "device",
		      device->name ? " " : "", device->name ? device->name : "", link->url);
	write_options(out, &link->options);
	write_options(out, &device->options);
	/* The link that it has this from may be disconnected, and so not be saved. */
	if (!options_given(&device->options, "read_only") && read_only_reason(link, device->id))
		buffer_add_text(out, "read_only = on\n");
	if (link->password || options_given(&link->options, "password"))
		buffer_printf(out, "; %s\n",
			      _("The password is not saved. Add password_env or password_file."));
}

static void write_link(struct buffer *out, const struct link *link)
{
	if (!link_is_bus(link))
		write_device(out, link->device);
	else
		LIST_EACH (&link->site->devices, const struct device, device)
			if (device->link == link)
				write_device(out, device);
}

static void write_rule(struct buffer *out, const struct alarm_rule *rule)
{
	buffer_printf(out, "\n[alarm %s]\ndevice = %s\npoint = %s\n", rule->name, rule->device,
		      rule->point);
	if (rule->test == RULE_EQUALS)
		buffer_printf(out, "equals = %s\n", rule->equals);
	else
		buffer_printf(out, "%s = %.15g%s\n", rule->test == RULE_ABOVE ? "above" : "below",
			      rule->limit.number, rule->limit.unit);
	if (rule->deadband.number != 0)
		buffer_printf(out, "deadband = %.15g%s\n", rule->deadband.number,
			      rule->deadband.unit);
	if (rule->delay)
		buffer_printf(out, "delay = %.15g\n", (double)rule->delay / SECOND);
}

static void write_site(struct buffer *out, const struct site *site)
{
	const cJSON *fact;

	buffer_printf(out, "[site]\nversion = %d\n", SITE_FILE_VERSION);
	if (site->name)
		buffer_printf(out, "name = %s\n", site->name);
	cJSON_ArrayForEach (fact, site->cover)
		buffer_printf(out, "%s = %s\n", fact->string, fact->valuestring);
	if (site->simulated)
		buffer_add_text(out, "simulated = on\n");
	if (site->blackbox < 0)
		buffer_add_text(out, "blackbox = off\n");
	else if (site->blackbox)
		buffer_printf(out, "blackbox = %.15gMiB\n", (double)site->blackbox / (1 << 20));
	LIST_EACH (&site->links, struct link, link)
		write_link(out, link);
	LIST_EACH (&site->declarations, struct declaration, declared) {
		if (declared->broker && !site_find_link((struct site *)site, declared->broker))
			continue;
		buffer_printf(out, "\n[device %s]\nid = %s%s%s\n", declared->name, declared->id,
			      declared->broker ? "@" : "",
			      declared->broker ? declared->broker : "");
		write_options(out, &declared->options);
	}
	LIST_EACH (&site->rules, struct alarm_rule, rule)
		if (!site_lacks_name((struct site *)site, rule->device))
			write_rule(out, rule);
}

bool site_save(const struct site *site, const char *file, char **path, struct error *err)
{
	struct buffer text = { 0 };

	*path = site_path(file);
	write_site(&text, site);
	bool saved =
		disk_make_parents(*path, err) && disk_write(*path, &site_file_kind, &text, err);

	buffer_free(&text);
	return saved;
}
