#include "backend/site/site_file.h"

/* Reads a site file. docs/site-file.md describes the format. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "backend/core/internal.h"
#include "backend/core/read_only.h"
#include "backend/loop/disk.h"
#include "backend/site/cap.h"
#include "backend/site/options.h"
#include "backend/site/select.h"
#include "backend/site/url.h"
#include "backend/util/file.h"
#include "backend/util/sections.h"
#include "backend/util/text.h"

struct loading {
	struct site *site;
	const char *path;
	int line; /* where an error would be */
	struct error *err;
};

static const struct option_def site_keys[] = {
	{ .name = "name" },
	{ .name = "project" },
	{ .name = "client" },
	{ .name = "contractor" },
	{ .name = "drawing" },
	{ .name = "dates" },
	{ .name = "blackbox" },
	{ .name = "linger", .spec = { SPEC_DURATION, 0, 31536000 } },
	{ .name = "simulated", .spec = { SPEC_BOOL } },
	{ .name = "version", .spec = { SPEC_INTEGER } },
	{ 0 },
};

static const struct option_def alarm_keys[] = {
	{ .name = "device", .fallback = "*" },
	{ .name = "point" },
	{ .name = "above" },
	{ .name = "below" },
	{ .name = "equals" },
	{ .name = "deadband" },
	{ .name = "delay", .spec = { SPEC_DURATION, 0, 604800 } },
	{ 0 },
};

static const char *const cover_keys[] = { "project", "client", "contractor", "drawing", "dates" };

static bool is_prose(const char *key)
{
	for (size_t i = 0; i < COUNT(cover_keys); i++)
		if (!strcmp(key, cover_keys[i]))
			return true;
	return !strcmp(key, "name");
}

/* A comment may follow any value but prose or a password, where ; and # can be meant. */
static void tidy_value(struct ini_entry *entry)
{
	char *value = entry->value;

	if (!strcmp(entry->key, "password"))
		return;
	for (char *at = value; !is_prose(entry->key) && (at = strpbrk(at, ";#")); at++) {
		if (at > value && strchr(" \t", at[-1])) {
			*at = '\0';
			break;
		}
	}
	size_t length = strlen(text_trim(value));

	if (length > 1 && *value == '"' && value[length - 1] == '"') {
		memmove(value, value + 1, length - 2);
		value[length - 2] = '\0';
	}
}

/* Version 1 of the format takes a lone comma for a decimal one here, even in 1,250. */
static char *plain_number(const char *text)
{
	char *plain = text_narrow(text);
	char *comma = strchr(plain, ',');

	if (comma && !strchr(comma + 1, ',') && !strchr(plain, '.'))
		*comma = '.';
	return plain;
}

/* Where a number, an id or a URL is expected, a Chinese keyboard's signs mean the plain ones. */
static char *plain_signs(const char *key, const char *text)
{
	static const char *const numeric[] = { "above", "below", "deadband",
					       "delay", "poll",	 "stale_after" };
	struct buffer out = { 0 };
	uint32_t code;

	for (size_t i = 0; i < COUNT(numeric); i++)
		if (!strcmp(key, numeric[i]))
			return plain_number(text);
	for (size_t size; (size = utf8_decode(text, strlen(text), &code)); text += size) {
		if (code >= 0xFF01 && code <= 0xFF5E && strchr(":/@.?=&*,", (int)(code - 0xFEE0)))
			buffer_add_byte(&out, (int)(code - 0xFEE0));
		else
			buffer_add(&out, text, size);
	}
	return buffer_take(&out);
}

static void tidy_section(struct ini_section *section)
{
	static const char *const verbatim[] = { "password", "point", "equals",	      "cafile",
						"cert",	    "key",   "password_file", "username" };

	LIST_EACH (&section->entries, struct ini_entry, entry) {
		bool keep = is_prose(entry->key);

		tidy_value(entry);
		for (size_t i = 0; i < COUNT(verbatim); i++)
			keep |= !strcmp(entry->key, verbatim[i]);
		if (keep)
			continue;
		char *plain = plain_signs(entry->key, entry->value);

		free(entry->value);
		entry->value = plain;
	}
}

static bool read_keys(struct loading *loading, const struct ini_section *section,
		      struct options *options)
{
	LIST_EACH (&section->entries, struct ini_entry, entry) {
		const struct option_def *def = option_find(options->table, entry->key);
		struct nearest nearest = { .typed = entry->key };

		loading->line = entry->line;
		if (def && options_set(options, def, entry->value, loading->err))
			continue;
		if (def)
			return false;
		for (def = options->table; def->name; def++)
			nearest_offer(&nearest, def->name);
		nearest_error(&nearest, loading->err, _("unknown key \"%s\" in [%s]"), entry->key,
			      section->type);
		return false;
	}
	loading->line = section->line;
	return true;
}

static void keep_cover(struct site *site, const struct options *keys)
{
	if (!site->cover)
		site->cover = cJSON_CreateObject();
	for (size_t i = 0; i < COUNT(cover_keys); i++) {
		if (!options_given(keys, cover_keys[i]))
			continue;
		cJSON_DeleteItemFromObject(site->cover, cover_keys[i]);
		cJSON_AddStringToObject(site->cover, cover_keys[i],
					options_given(keys, cover_keys[i]));
	}
}

static bool load_site(struct loading *loading, const struct ini_section *section)
{
	struct options keys = { .table = site_keys };
	bool good = read_keys(loading, section, &keys);

	if (good && options_number(&keys, "version") > SITE_FILE_VERSION)
		good = fail(loading->err, ERR_FILE,
			    _("this site file comes from a newer fieldcon; upgrade to open it"));
	if (good && options_given(&keys, "blackbox"))
		good = cap_parse(options_given(&keys, "blackbox"), &loading->site->blackbox,
				 loading->err);
	if (options_given(&keys, "name"))
		xreplace(&loading->site->name, options_given(&keys, "name"));
	if (options_given(&keys, "linger"))
		loading->site->linger = options_ms(&keys, "linger");
	keep_cover(loading->site, &keys);
	loading->site->simulated |= options_bool(&keys, "simulated");
	options_free(&keys);
	return good;
}

/* Zero if the section lacks the key. Whether its unit is the point's shows once that is heard. */
static bool read_quantity(struct loading *loading, const struct ini_section *section,
			  const struct options *keys, const char *key, struct quantity *quantity)
{
	const char *text = options_given(keys, key);
	double number;

	*quantity = (struct quantity){ 0 };
	if (!text)
		return true;
	loading->line = ini_find(section, key)->line;
	return (quantity_parse(text, quantity, loading->err) &&
		quantity_against(quantity, NULL, &number, loading->err)) ||
	       fail_within(loading->err, "%s", key);
}

static bool add_rule(struct loading *loading, const struct ini_section *section,
		     const struct options *keys)
{
	const char *name = section->name;
	const char *above = options_given(keys, "above");
	const char *below = options_given(keys, "below");
	const char *equals = options_given(keys, "equals");
	const char *device = options_text(keys, "device");
	struct list devices = { 0 };
	struct quantity limit;
	struct quantity deadband;

	LIST_EACH (&loading->site->rules, struct alarm_rule, other)
		if (!strcmp(other->name, name))
			return fail(loading->err, ERR_FILE, _("the name \"%s\" is already in use"),
				    name);
	if (!options_given(keys, "point") || !!above + !!below + !!equals != 1)
		return fail(
			loading->err, ERR_FILE,
			_("an alarm needs a point, and exactly one of above, below and equals"));
	/* A mistyped name would give an alarm that never rings. Ids work before they are heard. */
	if (site_lacks_name(loading->site, device))
		return site_select(loading->site, device, 0, &devices, loading->err);
	if (!read_quantity(loading, section, keys, above ? "above" : "below", &limit) ||
	    !read_quantity(loading, section, keys, "deadband", &deadband))
		return false;
	if (deadband.number < 0)
		return fail(loading->err, ERR_FILE, _("deadband must not be negative"));
	struct alarm_rule rule = { .name = xstrdup(name),
				   .device = xstrdup(device),
				   .point = xstrdup(options_text(keys, "point")),
				   .test = above   ? RULE_ABOVE
					   : below ? RULE_BELOW
						   : RULE_EQUALS,
				   .limit = limit,
				   .equals = equals ? xstrdup(equals) : NULL,
				   .deadband = deadband,
				   .delay = options_ms(keys, "delay") };

	list_add(&loading->site->rules, xmemdup(&rule, sizeof rule));
	return true;
}

static bool load_alarm(struct loading *loading, const struct ini_section *section)
{
	struct options keys = { .table = alarm_keys };
	bool good = read_keys(loading, section, &keys) && add_rule(loading, section, &keys);

	options_free(&keys);
	return good;
}

static bool read_options(struct loading *loading, const struct ini_section *section,
			 const struct driver *driver, struct options *options)
{
	LIST_EACH (&section->entries, struct ini_entry, entry) {
		loading->line = entry->line;
		if (strcmp(entry->key, "url") && strcmp(entry->key, "id") &&
		    !options_set_for(options, driver, entry->key, entry->value, loading->path,
				     loading->err))
			return false;
	}
	return true;
}

/* The likely cause of a missing key is that it is mistyped. */
static bool lacks_address(struct loading *loading, const struct ini_section *section,
			  const char *need)
{
	LIST_EACH (&section->entries, struct ini_entry, entry) {
		struct nearest nearest = { .typed = entry->key };

		nearest_offer(&nearest, "url");
		nearest_offer(&nearest, "id");
		if (nearest.best[0] && !option_find(common_options, entry->key)) {
			loading->line = entry->line;
			nearest_error(&nearest, loading->err, _("unknown key \"%s\" in [%s]"),
				      entry->key, section->type);
			return false;
		}
	}
	return fail(loading->err, ERR_FILE, "%s", need);
}

static bool load_link(struct loading *loading, const struct ini_section *section)
{
	const struct ini_entry *url = ini_find(section, "url");
	bool wants_broker = !strcmp(section->type, "broker");

	if (!url)
		return lacks_address(loading, section,
				     wants_broker ? _("a broker needs url = mqtt://HOST")
						  : _("a device needs a url or an id"));
	if (ini_find(section, "id"))
		return fail(loading->err, ERR_FILE, _("give a url or an id, not both"));
	if (*section->name && !site_check_name(loading->site, section->name, loading->err))
		return false;
	loading->line = url->line;
	struct link *draft = link_draft(loading->site, url->value, loading->path, loading->err);

	if (!draft)
		return false;
	bool good = link_is_broker(draft) == wants_broker ||
		    fail(loading->err, ERR_FILE, _("a %s:// URL belongs in a [%s NAME] section"),
			 draft->scheme->name, wants_broker ? "device" : "broker");

	if (!good || !read_options(loading, section, draft->driver, &draft->options)) {
		link_free(draft);
		return false;
	}
	loading->line = section->line;
	struct device *device =
		link_adopt(draft, *section->name ? section->name : NULL, loading->err);

	if (device && options_given(&device->options, "read_only") &&
	    !options_bool(&device->options, "read_only"))
		read_only_waive(device->link);
	return device;
}

static bool load_device(struct loading *loading, const struct ini_section *section)
{
	const struct ini_entry *id = ini_find(section, "id");

	if (!id || ini_find(section, "url"))
		return load_link(loading, section);
	if (!site_check_name(loading->site, section->name, loading->err))
		return false;
	loading->line = id->line;
	struct declaration *declared =
		site_declare(loading->site, section->name, id->value, loading->err);

	return declared && read_options(loading, section, driver_of(kind_of_id(declared->id)),
					&declared->options);
}

/* In the order of loading, since each may name those before it. */
static const struct {
	const char *type;
	bool (*load)(struct loading *loading, const struct ini_section *section);
	bool needs_name;
} section_types[] = {
	{ "site", load_site, false },
	{ "broker", load_link, false },
	{ "device", load_device, false },
	{ "alarm", load_alarm, true },
};

static bool check_type(const struct ini_section *section, struct error *err)
{
	struct nearest nearest = { .typed = section->type };

	for (size_t i = 0; i < COUNT(section_types); i++) {
		if (!strcmp(section->type, section_types[i].type))
			return *section->name || !section_types[i].needs_name ||
			       fail(err, ERR_FILE, _("this section needs a name: [%s NAME]"),
				    section->type);
		nearest_offer(&nearest, section_types[i].type);
	}
	nearest_error(&nearest, err,
		      _("unknown section \"%s\" (the sections are site, broker, device and alarm)"),
		      section->type);
	return false;
}

static bool load_sections(struct loading *loading, const struct list *sections)
{
	LIST_EACH (sections, struct ini_section, section) {
		loading->line = section->line;
		if (!check_type(section, loading->err))
			return false;
		tidy_section(section);
	}
	for (size_t i = 0; i < COUNT(section_types); i++) {
		LIST_EACH (sections, struct ini_section, section) {
			loading->line = section->line;
			if (!strcmp(section->type, section_types[i].type) &&
			    !section_types[i].load(loading, section))
				return false;
		}
	}
	return true;
}

bool site_load_text(struct site *site, const char *path, const char *text, struct error *err)
{
	struct loading loading = { .site = site, .path = path, .err = err };
	struct list sections = { 0 };
	bool good = ini_read(path, text, &sections, err) &&
		    (load_sections(&loading, &sections) ||
		     fail_within(err, "%s:%d", path, loading.line));

	list_free(&sections, ini_section_free);
	if (good)
		site_settle(site);
	return good;
}

/* Whether a line opens one of our sections, whatever is wrong with the rest. */
static bool is_site_file(const struct file_sample *sample)
{
	for (const char *line = sample->text; *line; line += strcspn(line, "\n")) {
		line += strspn(line, " \t\n");
		if (*line != '[')
			continue;
		const char *type = line + 1 + strspn(line + 1, " \t");
		size_t length = strcspn(type, " \t]");

		for (size_t i = 0; i < COUNT(section_types); i++)
			if (length == strlen(section_types[i].type) &&
			    !strncasecmp(type, section_types[i].type, length))
				return true;
	}
	return false;
}

/* The one that is replaced may hold comments and passwords, which the new one lacks. */
const struct file_kind site_file_kind = {
	.name = N_("a site file"),
	.recognise = is_site_file,
	.traits = FILE_BACKED_UP,
};
REGISTER(file_kinds, site_file_kind);

char *site_path(const char *file)
{
	if (strchr(file, '/') || text_ends(file, ".ini"))
		return text_starts(file, "~/") ? file_resolve(file, NULL) : xstrdup(file);
	char *name = xformat("sites/%s.ini", file);
	char *path = file_config_path(name);

	free(name);
	return path;
}

bool site_load(struct site *site, const char *file, struct error *err)
{
	char *path = site_path(file);

	if (!disk_exists(path) && disk_exists(file))
		xreplace(&path, file);
	char *text = disk_read_text(path, err);
	bool good = text && site_load_text(site, path, text, err);

	if (good) {
		free(site->file);
		site->file = disk_real_path(path);
		site->file_digest = hash_bytes(text, strlen(text));
	}
	free(text);
	free(path);
	return good;
}

/* One that cannot be read just now, as while an editor replaces it, is no new site. */
bool site_file_changed(const struct site *site)
{
	char *text = site->file && disk_is_ordinary(site->file) ? disk_read_text(site->file, NULL)
								: NULL;
	bool changed = text && hash_bytes(text, strlen(text)) != site->file_digest;

	free(text);
	return changed;
}
