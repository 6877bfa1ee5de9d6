/* The one rule for what is a secret, and for what is shown, stored and recorded in its place. */
#pragma once

#include "backend/util/buffer.h"

#define SECRET_MASK "***"

struct cJSON;

/* Whether a key, option or point of this name holds a password, a token or a secret. */
bool secret_name(const char *name);
/* Whether the topic's last level has such a name, so that the whole payload is the secret. */
bool secret_topic(const char *topic);
/*
 * Appends data with the mask in place of each secret: what follows "NAME": or NAME=, the "value"
 * beside such a "name", a URL's password, and the signature of a download. It works on bytes, so it
 * serves malformed and GBK payloads too. False, adding nothing, if it finds no secret.
 */
bool secret_mask(struct buffer *out, const void *data, size_t length);
/* The same in place, for an allocated text or NULL. Returns the text, which may have moved. */
char *secret_scrub(char *text);
/* The same in place, for the members of an object or an array, at any depth. It may be NULL. */
void secret_scrub_json(struct cJSON *item);
/*
 * The same for a command line, for the caller to free; NULL if it has no secret. An `unfinished`
 * one is still being typed.
 */
char *secret_mask_line(const char *line, bool unfinished);
