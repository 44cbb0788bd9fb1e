import journal from './meta/_journal.json';
import m0000 from './0000_github.sql';
import m0001 from './0001_commit_author_and_chat.sql';

  export default {
    journal,
    migrations: {
      m0000,
m0001
    }
  }
  