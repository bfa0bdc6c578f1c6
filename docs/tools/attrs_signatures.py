"""A Griffe extension that gives attrs classes their constructors, which exist only at run time."""

import inspect

import attrs
import griffe


class AttrsSignatures(griffe.Extension):
    def on_class(self, *, cls, **_):
        runtime = griffe.dynamic_import(cls.path)
        if "__init__" in cls.members or not attrs.has(runtime):
            return
        private = {field.alias for field in attrs.fields(runtime) if field.name[0] == "_" and field.kw_only}
        parameters = (
            griffe.Parameter(
                p.name,
                kind=griffe.ParameterKind.keyword_only if p.kind is p.KEYWORD_ONLY else None,
                default=None if p.default is p.empty else "..." if p.default is attrs.NOTHING else repr(p.default),
            )
            for p in inspect.signature(runtime.__init__).parameters.values()
            if p.name not in private
        )
        cls.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*parameters)))
