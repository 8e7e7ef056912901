<?xml version="1.0" encoding="UTF-8"?>
<testsuites tests="2" failures="1">
  <testsuite name="checks.txt" tests="2" failures="1" errors="0">
    <testcase classname="checks.txt" name="line 1: always abs(vc) &lt; 1"/>
    <testcase classname="checks.txt" name="line 2: expect frames == 0"><failure message="line 2: at 1.000000 s: expected frames == 0, but frames is 24">line 2: at 1.000000 s: expected frames == 0, but frames is 24</failure></testcase>
  </testsuite>
</testsuites>
