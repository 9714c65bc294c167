"""General tools that know nothing of dispatch: compiling, files, processes, messages and limits."""
