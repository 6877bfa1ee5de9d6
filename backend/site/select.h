/* Which devices and links a user's word means. */
#pragma once

#include "backend/core/site.h"

enum select_flag {
	SELECT_WRITE = 1 << 0, /* refuse an id that several brokers could serve */
	SELECT_NAMED = 1 << 1, /* a pattern takes only the devices that have a name */
};

/*
 * Adds the devices that a word means: a name, a URL (whose link is added if new), an id, ID@BROKER
 * or a pattern. Only a pattern may select none.
 */
bool site_select(struct site *site, const char *word, unsigned flags, struct list *devices,
		 struct error *err);
/* What a name or a URL means, without adding it: a device with a URL, or a broker's; else NULL. */
struct device *site_find_device(struct site *site, const char *name_or_url);
/* The link of such a name, or the first at the URL's address; else NULL. */
struct link *site_find_link(struct site *site, const char *name_or_url);
/* Whether the word has the form of a pattern, a URL or an id, or is a name in use. */
bool site_knows(struct site *site, const char *word);
bool site_is_pattern(const char *word);
/* Whether the text, which may be NULL, is the word or fits it as a pattern. */
bool word_fits(const char *pattern, const char *text);
/* Whether the word means this device. Adds nothing to the site. */
bool device_matches(const struct device *device, const char *word);
/* False for a device on demand that was only looked at: it has no name, no pin and no rule. */
bool device_is_kept(struct device *device);
/* Names a device on a broker. id may end in @BROKER. Call site_settle() after the last one. */
struct declaration *site_declare(struct site *site, const char *name, const char *id,
				 struct error *err);
/* Creates the declared devices whose broker is beyond doubt. */
void site_settle(struct site *site);
/* Adds a link from "[NAME=]URL". */
struct link *site_connect(struct site *site, const char *word, struct error *err);
/* Whether the word can only be a name, and no device has it. */
bool site_lacks_name(struct site *site, const char *word);
bool site_check_name(struct site *site, const char *name, struct error *err);
