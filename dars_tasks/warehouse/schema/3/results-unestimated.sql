ALTER TABLE requirements ADD COLUMN unestimated BOOLEAN; -- Whether it is still to build and has no estimate, which keeps it out of a roadmap. Null without releases.
