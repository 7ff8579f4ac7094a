<?xml version="1.0" encoding="utf-8"?>
<salt-grain>
 <name>rlck</name>
 <version>0.1.0</version>
 <api-version>0.28</api-version>
 <title>rlck parasitic extraction</title>
 <doc>Extracts, sweeps and screens the current cell from Tools/rlck, and shows the result as markers.</doc>
 <license>MIT</license>
 <author>The rlck developers</author>
</salt-grain>
