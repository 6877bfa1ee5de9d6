#include "tui/app/session/likeness.h"

#include <openssl/sha.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "backend/core/bus.h"
#include "backend/site/select.h"
#include "backend/store/journal.h"
#include "tui/app/session/wire.h"

static int by_text(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Of the texts in any order. It takes them. */
static char *digest(struct list *texts)
{
	unsigned char sum[SHA256_DIGEST_LENGTH];
	struct buffer all = { 0 };

	list_sort(texts, by_text);
	LIST_EACH (texts, char, text)
		buffer_add(&all, text, strlen(text) + 1);
	SHA256((const unsigned char *)buffer_text(&all), all.length, sum);
	buffer_clear(&all);
	for (size_t i = 0; i < sizeof sum; i++)
		buffer_printf(&all, "%02x", sum[i]);
	list_free(texts, free);
	return buffer_take(&all);
}

static void add_taken(cJSON *object, const char *key, char *text)
{
	cJSON_AddStringToObject(object, key, text);
	free(text);
}

static char *address_of(const struct link *link)
{
	return xformat("%s://%s@%s:%d", link->scheme->name, link->user ? link->user : "",
		       link->host, link->port);
}

char *likeness_id(const struct device *device)
{
	const struct link *link = device->link;

	if (link_is_broker(link) && device != link->device)
		return xstrdup(device->id);
	char *address = address_of(link);
	char *id = xformat("%s%s", address,
			   device == link->device ? "" : device->id + strlen(link->url));

	free(address);
	return id;
}

/* A password is the same whether it comes from the URL, an option or a variable of any name. */
static void add_option(const struct option *option, struct list *plain, struct list *secrets)
{
	const char *name = option->def->name;

	if (text_ends(name, "_env")) {
		const char *value = options_variable(option->text);

		list_add(secrets, xformat("%.*s%s%s", (int)(strlen(name) - strlen("_env")), name,
					  value ? "=" : " is not set", value ? value : ""));
	} else if (option->def->spec.type == SPEC_SECRET) {
		list_add(secrets, xformat("%s=%s", name, option->text));
	} else if (strcmp(name, "read_only") &&
		   (!option->def->fallback || strcmp(option->def->fallback, option->text))) {
		list_add(plain, xformat("%s=%s", name, option->text));
	}
}

/* A part is a link, or one device of a bus. */
static void add_part(cJSON *parts, const struct device *device)
{
	const struct link *link = device->link;
	bool is_link = device == link->device;
	cJSON *part = cJSON_CreateObject();
	struct list plain = { 0 };
	struct list secrets = { 0 };

	LIST_EACH (is_link ? &link->options.given : &device->options.given, const struct option,
		   option)
		add_option(option, &plain, &secrets);
	if (is_link && link->password)
		list_add(&secrets, xformat("password=%s", link->password));
	add_taken(part, "id", likeness_id(device));
	add_taken(part, "options", digest(&plain));
	add_taken(part, "secrets", digest(&secrets));
	cJSON_AddStringToObject(part, "name", device->name ? device->name : "");
	cJSON_AddBoolToObject(part, "read_only", options_bool(&device->options, "read_only"));
	if (is_link && link_is_serial(link) && link->state != LINK_IDLE)
		cJSON_AddStringToObject(part, "port", link->host);
	if (!is_link)
		cJSON_AddStringToObject(part, "unit", device->id);
	cJSON_AddItemToArray(parts, part);
}

static cJSON *parts_of(const struct site *site)
{
	cJSON *parts = cJSON_CreateArray();

	LIST_EACH (&site->links, const struct link, link)
		add_part(parts, link->device);
	LIST_EACH (&site->devices, const struct device, device)
		if (link_is_bus(device->link))
			add_part(parts, device);
	return parts;
}

static char *journal_of(const struct app *app)
{
	return app->site->journal ? xstrdup(journal_path(app->site->journal))
				  : app_journal_path(app);
}

char *likeness_key(const struct app *app)
{
	const struct site *site = app->site;
	cJSON *parts = site->file ? NULL : parts_of(site);
	struct list texts = { 0 };
	const cJSON *part;

	list_add(&texts, journal_of(app));
	list_add(&texts, xstrdup(site->guard.passive ? "passive" : "active"));
	if (site->file) {
		list_add(&texts, xstrdup(site->file));
		LIST_EACH (&app->connects, const char, word)
			list_add(&texts, xstrdup(word));
	}
	cJSON_ArrayForEach (part, parts)
		list_add(&texts,
			 xformat("%s %s %d", member_text(part, "id"), member_text(part, "options"),
				 member_bool(part, "read_only")));
	cJSON_Delete(parts);
	return digest(&texts);
}

static char *stem_of(const char *path)
{
	const char *name = path ? basename(path) : "";

	return xstrndup(name, strlen(name) - (text_ends(name, ".ini") ? strlen(".ini") : 0));
}

char *likeness_name(const struct site *site)
{
	const struct link *link = site->links.count ? site->links.items[0] : NULL;

	if (site->name && *site->name)
		return xstrdup(site->name);
	if (site->file)
		return stem_of(site->file);
	return xstrdup(!link ? "default" : link->name ? link->name : basename(link->host));
}

void likeness_describe(const struct app *app, cJSON *into)
{
	const struct site *site = app->site;

	cJSON_AddStringToObject(into, "file", site->file ? site->file : "");
	add_taken(into, "stem", stem_of(site->file));
	json_printf(into, "digest", "%llx", (unsigned long long)site->file_digest);
	add_taken(into, "journal", journal_of(app));
	cJSON_AddBoolToObject(into, "passive", site->guard.passive);
	cJSON_AddStringToObject(into, "zone", getenv("TZ") ? getenv("TZ") : "");
	add_taken(into, "present_key", likeness_key(app));
	cJSON_AddItemToObject(into, "parts", parts_of(site));
}

bool likeness_opens(const struct app *app, const cJSON *greeting)
{
	char *key = likeness_key(app);
	bool same = !strcmp(key, member_text(greeting, "key")) ||
		    !strcmp(key, member_text(greeting, "present_key"));

	free(key);
	return same;
}

static bool names_newer_file(const struct options *options, int64_t wall)
{
	struct stat about;

	LIST_EACH (&options->given, const struct option, option)
		if (option->def->spec.type == SPEC_FILE && !stat(option->text, &about) &&
		    S_ISREG(about.st_mode) &&
		    about.st_ctim.tv_sec * SECOND + about.st_ctim.tv_nsec / 1000000 > wall)
			return true;
	return false;
}

bool likeness_outdates(const struct site *site, const cJSON *greeting)
{
	int64_t loaded = member_number(greeting, "loaded");

	LIST_EACH (&site->links, const struct link, link)
		if (names_newer_file(&link->options, loaded))
			return true;
	LIST_EACH (&site->devices, const struct device, device)
		if (names_newer_file(&device->options, loaded))
			return true;
	return false;
}

bool likeness_is_old(const struct app *app, const cJSON *greeting)
{
	char *present = xformat("%llx", (unsigned long long)app->site->file_digest);
	bool differs = app->site->file && strcmp(present, member_text(greeting, "digest"));

	free(present);
	return differs || likeness_outdates(app->site, greeting);
}

static bool is_url(const char *word)
{
	return text_starts(word + strcspn(word, ":@="), "://");
}

/* How many of its first arguments are devices. */
static int device_words(const struct call *call)
{
	const char *usage = call->command->usage ? call->command->usage : "";

	usage += *usage == '[';
	if (!text_starts(usage, "DEVICE") && !text_starts(usage, "PATTERN POINT"))
		return 0;
	return text_starts(usage, "DEVICE...") ? call->argc : MIN(call->argc, 1);
}

void likeness_gather(const struct call *call)
{
	struct list devices = { 0 };

	for (int i = 0; i < call->argc; i++)
		if ((i < device_words(call) || !device_words(call)) && is_url(call->argv[i]))
			site_select(call->site, call->argv[i], 0, &devices, NULL);
	list_free(&devices, NULL);
}

static bool agree(const cJSON *a, const cJSON *b, const char *key)
{
	return !strcmp(member_text(a, key), member_text(b, key));
}

/* A session's read_only binds a client that has none, but not the other way round. */
static const cJSON *counterpart(const cJSON *part, const cJSON *theirs, bool *known)
{
	const cJSON *other;

	*known = false;
	cJSON_ArrayForEach (other, theirs) {
		*known |= agree(part, other, "id");
		if (agree(part, other, "id") && agree(part, other, "options") &&
		    agree(part, other, "secrets") &&
		    member_bool(part, "read_only") <= member_bool(other, "read_only"))
			return other;
	}
	return NULL;
}

/* A further unit on a bus that the session holds joins it by the URL that names it. */
static bool joins_by_url(const struct call *call, const cJSON *part)
{
	for (int i = 0; i < device_words(call); i++) {
		const struct device *device =
			is_url(call->argv[i]) ? site_find_device(call->site, call->argv[i]) : NULL;

		if (device && !device->name && !strcmp(device->id, member_text(part, "unit")) &&
		    !call->app->connects.count)
			return true;
	}
	return false;
}

/* *alike says whether both sites have the same devices under the same names. */
static bool holds_parts(const struct call *call, const cJSON *own, const cJSON *greeting,
			bool *alike)
{
	const cJSON *parts = json_get(own, "parts");
	const cJSON *theirs = json_get(greeting, "parts");
	const cJSON *part;

	*alike = agree(own, greeting, "file") &&
		 (call->site->file || cJSON_GetArraySize(parts) == cJSON_GetArraySize(theirs));
	cJSON_ArrayForEach (part, parts) {
		bool known;
		const cJSON *other = counterpart(part, theirs, &known);

		if (!other && (known || !joins_by_url(call, part)))
			return false;
		*alike = *alike && other && agree(part, other, "name");
	}
	return parts->child != NULL;
}

/* Names each device as any site would understand it. False unless every word means just one. */
static bool reword(struct call *call)
{
	int count = device_words(call);
	struct list devices = { 0 };
	bool good = count > 0;

	for (int i = 0; good && i < count; i++)
		good = !site_is_pattern(call->argv[i]) &&
		       site_select(call->site, call->argv[i], 0, &devices, NULL) &&
		       devices.count == (size_t)i + 1;
	for (int i = 0; good && i < count; i++) {
		const struct device *device = devices.items[i];
		bool behind = link_is_broker(device->link) && device != device->link->device;

		if (is_url(call->argv[i]))
			continue;
		free(call->argv[i]);
		call->argv[i] = behind ? xformat("%s@%s", device->id, device->link->url)
				       : xstrdup(device->id);
	}
	list_free(&devices, NULL);
	return good;
}

static void add_label(cJSON *labels, const struct device *device)
{
	char *id = likeness_id(device);

	cJSON_AddStringToObject(labels, id, device_label(device));
	free(id);
}

static void add_scope(cJSON *request, const struct site *site, bool alike)
{
	cJSON *links = cJSON_AddObjectToObject(request, "links");
	cJSON *labels = alike ? NULL : cJSON_AddObjectToObject(request, "labels");

	LIST_EACH (&site->links, const struct link, link) {
		add_label(links, link->device);
		if (labels)
			add_label(labels, link->device);
	}
	LIST_EACH (&site->devices, const struct device, device)
		if (labels && link_is_shared(device->link))
			add_label(labels, device);
}

bool likeness_serves(struct call *call, const cJSON *greeting, cJSON *request)
{
	cJSON *own = cJSON_CreateObject();
	bool alike;

	likeness_describe(call->app, own);
	bool serves = agree(own, greeting, "journal") &&
		      member_bool(own, "passive") == member_bool(greeting, "passive") &&
		      agree(own, greeting, "zone") &&
		      (!call->site->file || agree(own, greeting, "file")) &&
		      holds_parts(call, own, greeting, &alike) &&
		      !likeness_is_old(call->app, greeting) && (alike || reword(call));

	if (serves)
		add_scope(request, call->site, alike);
	cJSON_Delete(own);
	return serves;
}
