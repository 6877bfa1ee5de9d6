/* What a client asks of a session: its wish, its flags, its command and its surroundings. */
#pragma once

#include "backend/util/surroundings.h"
#include "tui/commands/command.h"

/* The wish is "console", "command", "view", "keep" or "stop". The app and the call may be NULL. */
cJSON *wish_pack(const char *wish, const struct app *app, const struct call *call) NEVER_NULL;
/* Adds a call to a request that has none. */
void wish_pack_call(cJSON *request, const struct call *call);

/* The caller holds them. */
struct surroundings *wish_surroundings(const cJSON *request, int pid) NEVER_NULL;
/* Those of this process, likewise. */
struct surroundings *wish_own_surroundings(void) NEVER_NULL;
/* The text of a global flag, or NULL. */
const char *wish_flag(const cJSON *request, const char *name);
void wish_flags(const cJSON *request, struct options *flags);
/* NULL with no error if it has none. */
struct call *wish_call(const cJSON *request, struct app *app, struct error *err);
