"""Notebooks as supplements: the work of `nbkit run`.

1. `plan` turns what is `wanted` into a `job` for each report, through `targets`, `settings` and `years`. It checks
   all input before any kernel starts.
2. `batch` asks `inputs` which reports are out of date.
3. `build_report` makes each of those. `execute` runs its notebook in a `kernel`, between the two `kernel_hooks`.
   `document` composes what it showed, and `formats` typesets that in the `theme`.
4. `output_folder` keeps the files, with a `record` of the fit. From those come the `index` and the `estimates`.
"""
