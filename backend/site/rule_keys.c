#include "backend/site/rule_keys.h"

#include <string.h>

#include "backend/site/site_file.h"
#include "backend/util/text.h"

static bool is_kept(const char *given, const char *read, struct error *err)
{
	return !given || (read && !text_has_control(given) && !strcmp(given, read)) ||
	       fail(err, ERR_USAGE, _("a site file cannot hold \"%s\" as it is"), given);
}

/* Only a file takes the comma of 1,250 for a decimal one. */
static bool is_clear(const cJSON *keys, struct error *err)
{
	static const char *const numeric[] = { "above", "below", "deadband", "delay" };
	struct quantity quantity;

	for (size_t i = 0; i < COUNT(numeric); i++) {
		const char *text = json_string(keys, numeric[i]);

		if (text && !(quantity_parse(text, &quantity, err) &&
			      quantity_is_clear(&quantity, text, err)))
			return fail_within(err, "%s", numeric[i]);
	}
	return true;
}

/* The site's own rules stand aside, since the new one may have the name of one. */
static struct alarm_rule *load(struct site *site, const char *text, struct error *err)
{
	struct list others = site->rules;
	struct error placed;

	site->rules = (struct list){ 0 };
	bool good = site_load_text(site, "", text, &placed);
	struct alarm_rule *rule = site->rules.count ? site->rules.items[0] : NULL;

	list_free(&site->rules, NULL);
	site->rules = others;
	if (!good)
		error_set(err, ERR_USAGE, "%s", placed.text + strcspn(placed.text, " ") + 1);
	return rule;
}

struct alarm_rule *site_read_rule(struct site *site, const char *name, const cJSON *keys,
				  struct error *err)
{
	struct buffer text = { 0 };
	bool good = is_kept(name, name, err) && is_clear(keys, err);
	const cJSON *key;

	buffer_printf(&text, "[alarm %s]\n", name);
	cJSON_ArrayForEach (key, keys) {
		bool plain = !key->string[strspn(key->string, "abcdefghijklmnopqrstuvwxyz")];

		good = good && is_kept(key->string, plain ? key->string : NULL, err) &&
		       is_kept(key->valuestring, key->valuestring, err);
		buffer_printf(&text, "%s = %s\n", key->string, key->valuestring);
	}
	struct alarm_rule *rule = good ? load(site, text.data, err) : NULL;

	buffer_free(&text);
	if (!rule || (is_kept(name, rule->name, err) &&
		      is_kept(json_string(keys, "point"), rule->point, err) &&
		      is_kept(json_string(keys, "equals"), rule->equals, err)))
		return rule;
	alarm_rule_free(rule);
	return NULL;
}
