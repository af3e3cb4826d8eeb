<SyncML><SyncBody><Atomic><CmdID>1</CmdID>
<Add><CmdID>2</CmdID><Item><Target><LocURI>./mcptt-ue-config/1/Ext/a/b</LocURI></Target><Meta><Format>b64</Format><Size>1</Size></Meta><Data>AA==</Data></Item></Add>
<Replace><CmdID>3</CmdID><Item><Target><LocURI>./mcs-group-config/1/1?prop=Name</LocURI></Target><Data>g</Data></Item></Replace></Atomic>
<Sequence><CmdID>4</CmdID><Replace><CmdID>5</CmdID><Item><Target><LocURI>./mcptt-ue-config/1/Ext</LocURI></Target><Data><MgmtTree>
<Node><NodeName>n</NodeName><Path>a</Path><RTProperties><ACL>Get=*</ACL><Format><int/></Format></RTProperties><Value>2</Value></Node></MgmtTree></Data></Item></Replace>
<Get><CmdID>6</CmdID><Item><Target><LocURI>.?list=TNDS-ACL</LocURI></Target></Item><Item><Target><LocURI>.?list=StructData</LocURI></Target></Item></Get>
<Delete><CmdID>7</CmdID><Item><Target><LocURI>./mcs-group-config/1</LocURI></Target></Item></Delete></Sequence></SyncBody></SyncML>
