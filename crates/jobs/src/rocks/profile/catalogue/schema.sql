CREATE TABLE profile (
    settings TEXT NOT NULL,     -- TOML, as --config takes it
    model TEXT,                 -- the file of --model; NULL for the settings' built-in detector
    reached INTEGER NOT NULL    -- 1 once the rover is at its goal
) STRICT;

CREATE TABLE endmembers (
    channel INTEGER PRIMARY KEY,
    wavelength_nm REAL,
    basalt REAL,                -- the two reflectances that spectra are unmixed into
    ground REAL
) STRICT;

CREATE TABLE rocks (
    id INTEGER PRIMARY KEY,
    x_m REAL NOT NULL,          -- along the transect
    y_m REAL NOT NULL,          -- to its left
    size_m REAL NOT NULL,
    score REAL NOT NULL
) STRICT;

CREATE TABLE images (
    id INTEGER PRIMARY KEY,
    t_s REAL NOT NULL,
    x_m REAL NOT NULL,
    y_m REAL NOT NULL,
    heading_deg REAL NOT NULL,
    pan_deg REAL NOT NULL,
    tilt_deg REAL NOT NULL
) STRICT;

CREATE TABLE sightings (
    rock INTEGER NOT NULL REFERENCES rocks,
    image INTEGER NOT NULL REFERENCES images,
    x INTEGER NOT NULL,         -- the box's top left pixel
    y INTEGER NOT NULL,
    width INTEGER NOT NULL,
    height INTEGER NOT NULL,
    score REAL NOT NULL,
    stereo INTEGER NOT NULL,    -- 0 if the ground plane gave its range
    descriptor BLOB NOT NULL,   -- 128 little-endian 16-bit integers
    PRIMARY KEY (rock, image)
) STRICT;

CREATE TABLE attempts (
    id INTEGER PRIMARY KEY,
    rock INTEGER REFERENCES rocks,  -- NULL for a periodic spectrum
    t_s REAL NOT NULL,
    x_m REAL NOT NULL,
    y_m REAL NOT NULL,
    outcome TEXT NOT NULL CHECK (outcome IN ('lost', 'missed', 'successful')),
    servo_steps INTEGER NOT NULL,
    error_px REAL,
    basalt REAL
) STRICT;

CREATE TABLE spectra (
    attempt INTEGER NOT NULL REFERENCES attempts,
    channel INTEGER NOT NULL,
    wavelength_nm REAL,
    reflectance REAL,
    PRIMARY KEY (attempt, channel)
) STRICT, WITHOUT ROWID;
