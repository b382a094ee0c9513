<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-timbre-session">
    <comment>Timbre Explorer session</comment>
    <icon name="timbre-explorer"/>
    <glob pattern="*.timbre-session"/>
  </mime-type>
  <mime-type type="application/x-timbre-model">
    <comment>Timbre Explorer model</comment>
    <icon name="timbre-explorer"/>
    <glob pattern="*.timbre"/>
  </mime-type>
</mime-info>
