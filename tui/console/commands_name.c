/* Commands that give names: `name` to a device, and `save-site` to the site. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/put_back.h"
#include "backend/loop/disk.h"
#include "backend/site/select.h"
#include "backend/site/site_file.h"
#include "tui/console/private.h"

static bool owes_put_back(struct device *device)
{
	struct list put_backs = { 0 };
	bool owes = false;

	put_backs_recall(&put_backs, device->site);
	LIST_EACH (&put_backs, struct put_back, put_back)
		owes |= put_back->device == device;
	list_free(&put_backs, put_back_free);
	return owes;
}

/* With several brokers, the same id may be on each. */
static bool declare(struct device *device, const char *name, struct error *err)
{
	struct site *site = device->site;
	int brokers = 0;

	LIST_EACH (&site->declarations, struct declaration, declared) {
		if (device->name && !strcmp(declared->name, device->name)) {
			xreplace(&declared->name, name);
			return true;
		}
	}
	LIST_EACH (&site->links, struct link, link)
		brokers += link_is_broker(link);
	char *id = brokers > 1 ? xformat("%s@%s", device->id, link_label(device->link))
			       : xstrdup(device->id);
	bool declared = site_declare(site, name, id, err);

	free(id);
	return declared;
}

static bool give_name(struct device *device, const char *name, struct error *err)
{
	struct site *site = device->site;

	if (site->replaying || (device == device->link->device && link_is_shared(device->link)))
		return fail(err, ERR_USAGE, _("Only a device of a live site can be named."));
	if (owes_put_back(device))
		return fail(err, ERR_USAGE,
			    _("Something is yet to be put back on %s; do that first."),
			    device_label(device));
	if (!site_check_name(site, name, err) ||
	    (link_is_broker(device->link) && !declare(device, name, err)))
		return false;
	char *before = xstrdup(device_label(device));

	LIST_EACH (&site->rules, struct alarm_rule, rule)
		if (device->name && !strcmp(rule->device, device->name))
			xreplace(&rule->device, name);
	if (device == device->link->device)
		xreplace(&device->link->name, name);
	xreplace(&device->name, name);
	device_pin(device);
	device_touch(device);
	history_note_name(device, before);
	free(before);
	return true;
}

static int run_name(struct call *call)
{
	const char *name = call->argv[call->argc - 1];
	struct list devices = { 0 };
	struct error err;

	if (call->argc == 2 && !call_select(call, call->argv[0], true, &devices))
		return STATUS_USAGE;
	struct device *device = call->argc == 1	     ? call->selected
				: devices.count == 1 ? devices.items[0]
						     : NULL;

	list_free(&devices, NULL);
	if (!device)
		return call_fail(call, STATUS_USAGE,
				 _("Select one device, or write: name DEVICE NAME"));
	if (!give_name(device, name, &err))
		return call_error(call, &err);
	call_say(call, _("%s is now %s; :save-site keeps the name."), device->id, name);
	return STATUS_OK;
}

static void complete_name(struct completion *completion)
{
	if (!completion->argc)
		complete_devices(completion);
}

static const struct command name_command = {
	.name = "name",
	.usage = "[DEVICE] NAME",
	.help = N_("Give a device a name, or another one"),
	.example = "name pump:XTWSCLC/JS lift-1",
	.group = GROUP_DEVICES,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = 2,
	.complete = complete_name,
	.run = run_name,
};
REGISTER(commands, name_command);

/* The file's own name, without .ini. The caller frees it. */
static char *stem_of(const char *path)
{
	const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
	size_t cut = text_ends(base, ".ini") && strcmp(base, ".ini") ? strlen(".ini") : 0;

	return xstrndup(base, strlen(base) - cut);
}

static bool has_history(struct site *site, const char *name)
{
	cJSON *entries = journal_read(site->journal,
				      &(struct journal_filter){ .site = name, .limit = 1 }, NULL);
	bool any = cJSON_GetArraySize(entries);

	cJSON_Delete(entries);
	return any;
}

/* Two folders may each have a site.ini, and a new site must not walk into the other's results. */
static char *name_after(struct site *site, const char *path)
{
	char *stem = stem_of(path);
	char *name = xstrdup(stem);
	bool is_new = !disk_exists(path);

	for (int number = 2; is_new && has_history(site, name); number++) {
		free(name);
		name = xformat("%s-%d", stem, number);
	}
	free(stem);
	return name;
}

/* Whether the site got its name from a file that this console saved. */
static bool named_here;

/* As name_after() may have made it. */
static bool is_named_after(const char *name, const char *stem)
{
	const char *rest = text_starts(name, stem) ? name + strlen(stem) : NULL;
	long number;

	return rest && (!*rest || (named_here && *rest == '-' && text_to_integer(rest, &number)));
}

/* A copy of a site that is named after its file is another site. A chosen name goes with it. */
static bool needs_name(const struct call *call, const char *path)
{
	const char *opened = options_given(&call->app->flags, "site");

	if (!call->site->name)
		return true;
	char *ours = named_here ? xstrdup(call->site->name) : opened ? stem_of(opened) : NULL;
	char *theirs = stem_of(path);
	bool differs = ours && !strcmp(ours, call->site->name) && !is_named_after(ours, theirs);

	free(ours);
	free(theirs);
	return differs;
}

static int save_as(struct call *call, const char *path, const char *name)
{
	struct site *site = call->site;
	int results = site->name ? 0 : history_unclaimed(site);
	struct site named = *site;
	struct error err;
	char *written;

	named.name = (char *)name;
	bool saved = site_save(&named, path, &written, &err);

	free(written);
	if (!saved)
		return call_error(call, &err);
	if (site->name && strcmp(site->name, name)) {
		call_say(call,
			 _("Saved the site as the new site %s, to %s. This console stays with %s."),
			 name, path, site->name);
		return STATUS_OK;
	}
	if (!site->name) {
		xreplace(&site->name, name);
		named_here = true;
		if (!journal_adopt(site->journal, &err))
			return call_error(call, &err);
	}
	if (results)
		call_say(call, _("Saved the site as %s, with its %d results, to %s"), name, results,
			 path);
	else
		call_say(call, _("Saved the site, without passwords, to %s"), path);
	return STATUS_OK;
}

static int run_save_site(struct call *call)
{
	if (!call->site->links.count)
		return call_fail(call, STATUS_FAILED,
				 _("Nothing is connected, so nothing was saved."));
	char *path = site_path(call->argv[0]);
	int status = console_may_replace(call, path, &site_file_kind, NULL);

	if (!status) {
		char *name = needs_name(call, path) ? name_after(call->site, path)
						    : xstrdup(call->site->name);

		status = save_as(call, path, name);
		free(name);
	}
	free(path);
	return status;
}

static const struct command save_site_command = {
	.name = "save-site",
	.usage = "FILE|NAME",
	.help = N_("Write what is connected as a site file"),
	.example = "save-site east",
	.group = GROUP_DEVICES,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = 1,
	.complete = complete_files,
	.run = run_save_site,
};
REGISTER(commands, save_site_command);
