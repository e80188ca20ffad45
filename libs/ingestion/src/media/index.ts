export { identifyMedia, type Media } from './identify-media';
