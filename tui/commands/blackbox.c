#include "tui/commands/blackbox.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/site/cap.h"
#include "backend/site/site_file.h"
#include "backend/store/blackbox.h"
#include "backend/util/file.h"

enum {
	NAME_LENGTH = 32
};

static struct {
	struct app *app;
	char *folder;
	int64_t cap;
	struct blackbox *box;
	struct timer starting;
	bool live;
} service;

/* Whoever names the same site file, or the same links, must find the same folder in any release. */
static char *folder_for(const struct site *site, const char *name, const char *identity)
{
	uint64_t hash = UINT64_C(14695981039346656037);
	char plain[NAME_LENGTH + 1] = "";

	for (const char *at = identity; *at; at++)
		hash = (hash ^ (uint8_t)*at) * UINT64_C(1099511628211);
	for (size_t i = 0; i < NAME_LENGTH && name[i]; i++)
		plain[i] = (uint8_t)name[i] < 0x80 && isalnum((uint8_t)name[i]) ? name[i] : '_';
	char *inside = xformat("blackbox/%s%s.%012" PRIx64, site->simulated ? QUOTA_SIMULATED : "",
			       plain, hash >> 16);
	char *folder = file_state_path(inside);

	free(inside);
	return folder;
}

static char *folder_of_file(const struct site *site, const char *file)
{
	char *path = site_path(file);
	char *real = disk_real_path(path);
	char *folder = folder_for(site, strrchr(real, '/') ? strrchr(real, '/') + 1 : real, real);

	free(real);
	free(path);
	return folder;
}

static int by_text(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Consoles that split a fleet by `only` hold different sites. */
static char *folder_of_links(const struct site *site)
{
	struct list urls = { 0 };
	struct buffer all = { 0 };

	LIST_EACH (&site->links, const struct link, link) {
		const char *only = options_given(&link->options, "only");

		list_add(&urls, xformat("%s %s", link->url, only ? only : ""));
	}
	if (!urls.count)
		return NULL;
	list_sort(&urls, by_text);
	LIST_EACH (&urls, const char, url)
		buffer_join(&all, "\n", url);
	const char *identity = buffer_text(&all);
	char *name = xstrndup(identity, strcspn(identity, " "));
	char *folder = folder_for(site, name, identity);

	free(name);
	list_free(&urls, free);
	buffer_free(&all);
	return folder;
}

const char *blackbox_folder(void)
{
	return service.folder;
}

bool blackbox_is_on(void)
{
	return service.folder && service.cap > 0;
}

void blackbox_keep_beside(const char *path)
{
	service.folder = file_resolve("blackbox/" QUOTA_SIMULATED "demo", path);
}

bool blackbox_records(void)
{
	return blackbox_recording(service.box);
}

struct past *blackbox_open(past_trouble *trouble, void *context, struct error *err)
{
	if (!service.folder) {
		error_set(
			err, ERR_USAGE,
			service.app && service.app->site->replaying
				? _("A replay has no black box; :replay seek goes to a moment of it")
				: _("Name the site whose black box to read, with -s FILE or -c URL"));
		return NULL;
	}
	blackbox_settle(service.box);
	return past_open(service.folder, trouble, context, err);
}

bool blackbox_refresh(struct past *past, struct error *err)
{
	blackbox_settle(service.box);
	return past_refresh(past, err);
}

static void tell_call(void *call, const char *text)
{
	call_fail(call, STATUS_OK, "%s", text);
}

struct past *call_past(struct call *call)
{
	struct error err;
	struct past *past = blackbox_open(tell_call, call, &err);

	if (!past)
		call_error(call, &err);
	return past;
}

static void record(void *context)
{
	struct app *app = context;

	if (!service.folder)
		service.folder = folder_of_links(app->site);
	if (service.folder && service.cap > 0 && !service.box)
		service.box = blackbox_start(app->site, service.folder, service.cap);
}

/* A console that opened empty is the site of its first link, once that has got its options. */
static void on_link(void *context, const struct notice *notice UNUSED)
{
	struct app *app = context;

	if (!service.folder)
		timer_start(&service.starting, app->loop, 0, record, app);
}

void blackbox_go_live(struct app *app)
{
	if (service.live)
		return;
	service.live = true;
	site_listen(app->site, NOTICE_LINK, on_link, app);
	record(app);
}

static bool start(struct app *app, struct error *err)
{
	const char *file = options_given(&app->flags, "site");
	const char *cap = options_given(&app->flags, "blackbox");

	service.app = app;
	service.cap = app->site->blackbox ? app->site->blackbox : QUOTA_USUAL;
	if (cap && !cap_parse(cap, &service.cap, err))
		return false;
	if (app->site->replaying)
		return true;
	if (!service.folder)
		service.folder =
			file ? folder_of_file(app->site, file) : folder_of_links(app->site);
	if (app->console && !options_given(&app->flags, "at"))
		blackbox_go_live(app);
	return true;
}

static void stop(struct app *app)
{
	site_unlisten(app->site, on_link, app);
	timer_stop(&service.starting);
	blackbox_stop(service.box);
	free(service.folder);
	memset(&service, 0, sizeof service);
}

/* It stops after the timeline, which hands out its last events then. */
static const struct service blackbox_service = {
	.name = "blackbox", .order = 35, .start = start, .stop = stop
};
REGISTER(services, blackbox_service);
